#include "tape/extremes.hpp"

namespace kernel {

Extremes::Extremes(const Tape& tape)
    : tape_(tape), input_(tape.inputs), value_(tape.code.size()), adjoint_(value_), gradient_(input_), grade_(value_.size()) {}

double Extremes::greatest(const Interval* box, std::size_t output, bool positive) {
    const int top = tape_.outputs[output];
    const auto bound = [&] { return value_[top].is_empty() ? -infinity : positive ? value_[top].hi : -value_[top].lo; };
    tape_.evaluate(box, value_.data());
    const double plain = bound();
    if (is_leaf(tape_.code[top].op)) return plain;
    tape_.grades(value_.data(), grade_.data());
    if (grade_[top] == Grade::DOUBTFUL) return plain;

    // Reverse differentiation encloses the slopes along each input.
    std::fill(adjoint_.begin(), adjoint_.end(), Interval{0, 0});
    std::fill(gradient_.begin(), gradient_.end(), Interval{0, 0});
    adjoint_[top] = Interval::point(positive ? 1 : -1);
    for (int i = top; i >= 0; --i) {
        const auto [op, a, b] = tape_.code[i];
        if (op == Op::INPUT) gradient_[a] += adjoint_[i];
        if (is_leaf(op) || adjoint_[i].is_zero()) continue;
        const Partials slopes = partials(op, value_[a], value_[b], value_[i]);
        adjoint_[a] += adjoint_[i] * slopes.by_a;
        if (is_binary(op)) adjoint_[b] += adjoint_[i] * slopes.by_b;
    }

    // To move an input the way that its slopes point does not lower the output.
    for (int j = 0; j < tape_.inputs; ++j) {
        const double end = gradient_[j].lo >= 0 ? box[j].hi : gradient_[j].hi <= 0 ? box[j].lo : infinity;
        input_[j] = std::isfinite(end) ? Interval::point(end) : box[j];
    }
    tape_.evaluate(input_.data(), value_.data());
    return value_[top].is_empty() ? plain : std::min(plain, bound());
}

}  // namespace kernel
