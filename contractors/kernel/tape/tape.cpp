#include "tape/tape.hpp"

#include <stdexcept>

namespace kernel {
namespace {

bool below(int index, std::size_t size) { return index >= 0 && std::size_t(index) < size; }

inline Interval apply_inline(Op op, Interval a, Interval b) {
    return op == Op::ADD ? a + b : op == Op::SUB ? a - b : op == Op::MUL ? a * b : apply(op, a, b);
}

}  // namespace

Tape::Tape(std::vector<Instruction> code_, std::vector<Interval> constants_, std::vector<int> outputs_, int inputs_)
    : code(std::move(code_)), constants(std::move(constants_)), outputs(std::move(outputs_)), inputs(inputs_) {
    if (inputs < 0) throw std::invalid_argument("tape: negative number of inputs");
    for (const Interval c : constants)
        if (c.is_empty()) throw std::invalid_argument("tape: a constant is empty or NaN");
    for (std::size_t i = 0; i < code.size(); ++i) {
        Instruction& at = code[i];
        if (!below(int(at.op), std::size_t(Op::COUNT))) throw std::invalid_argument("tape: unknown operation");
        if (!is_binary(at.op)) at.b = at.a;
        const std::size_t limit = at.op == Op::INPUT ? inputs : at.op == Op::CONSTANT ? constants.size() : i;
        if (!below(at.a, limit) || !below(at.b, limit)) throw std::invalid_argument("tape: operand out of range");
        if (is_leaf(at.op)) continue;

        const bool known = code[at.b].op == Op::CONSTANT;
        const Interval b = known ? constants[code[at.b].a] : Interval::entire();
        if (at.op == Op::POWN && !(b.lo == b.hi && b.lo == std::floor(b.lo) && b.magnitude() <= 0x1p53))
            throw std::invalid_argument("tape: the exponent of POWN must be a constant integer");
        if (!known || code[at.a].op != Op::CONSTANT) continue;
        // An operation on constants is computed once, unless it may be undefined: that must stay visible.
        const Interval a = constants[code[at.a].a];
        if (grade(at.op, a, b) == Grade::DOUBTFUL) continue;
        constants.push_back(apply(at.op, a, b));
        at = {Op::CONSTANT, int(constants.size()) - 1, 0};
    }
    for (const int output : outputs)
        if (!below(output, code.size())) throw std::invalid_argument("tape: output out of range");
}

void Tape::evaluate(const Interval* input, Interval* value) const {
    for (std::size_t i = 0; i < code.size(); ++i) {
        const auto [op, a, b] = code[i];
        value[i] = op == Op::INPUT ? input[a] : op == Op::CONSTANT ? constants[a] : apply_inline(op, value[a], value[b]);
    }
}

void Tape::grades(const Interval* value, Grade* worst) const {
    for (std::size_t i = 0; i < code.size(); ++i) {
        const auto [op, a, b] = code[i];
        if (is_leaf(op))
            worst[i] = value[i].is_empty() ? Grade::DOUBTFUL : Grade::SMOOTH;
        else
            worst[i] = std::max({grade(op, value[a], value[b]), worst[a], worst[b]});
    }
}

bool Tape::revise(const Interval* ranges, Interval* input, Interval* value) const {
    evaluate(input, value);
    for (std::size_t k = 0; k < outputs.size(); ++k) value[outputs[k]] &= ranges[k];
    // At a solution each instruction has one value, so whatever any reader rules out is ruled out for all.
    for (std::size_t i = code.size(); i-- > 0;) {
        const auto [op, a, b] = code[i];
        if (value[i].is_empty()) return false;
        if (op == Op::INPUT && (input[a] &= value[i]).is_empty()) return false;
        if (is_leaf(op)) continue;
        Interval left = value[a], right = value[b];
        reverse(op, value[i], left, right);
        value[a] &= left;
        if (is_binary(op)) value[b] &= right;
    }
    return true;
}

Lineariser::Lineariser(const Tape& tape)
    : tape_(tape), input_(tape.inputs), value_(tape.code.size()), partials_(tape.code.size()), grade_(tape.code.size()) {}

void Lineariser::operator()(const Interval* const* forms, const Interval* box, int width, Interval* result) {
    const auto& code = tape_.code;
    const auto store = [&](int column, Interval doubtful) {
        for (std::size_t k = 0; k < tape_.outputs.size(); ++k) {
            const int at = tape_.outputs[k];
            result[k * width + column] = grade_[at] == Grade::DOUBTFUL ? doubtful : value_[at];
        }
    };

    // Mean value theorem: g(x) = g(c) + g'(y) (x - c) for some y between c and x, so in the hull of both.
    for (int i = 0; i < tape_.inputs; ++i) input_[i] = box[i] | forms[i][0];
    tape_.evaluate(input_.data(), value_.data());
    tape_.grades(value_.data(), grade_.data());
    for (std::size_t i = 0; i < code.size(); ++i) {
        const auto [op, a, b] = code[i];
        if (!is_leaf(op) && grade_[i] != Grade::DOUBTFUL) partials_[i] = partials(op, value_[a], value_[b], value_[i]);
    }

    for (int i = 0; i < tape_.inputs; ++i) input_[i] = forms[i][0];
    tape_.evaluate(input_.data(), value_.data());
    store(0, Interval::entire());

    for (int column = 1; column < width; ++column) {
        for (std::size_t i = 0; i < code.size(); ++i) {
            const auto [op, a, b] = code[i];
            Interval slope = op == Op::INPUT ? forms[a][column] : Interval{0, 0};
            if (!is_leaf(op) && !value_[a].is_zero()) slope = partials_[i].by_a * value_[a];
            if (is_binary(op) && !value_[b].is_zero()) slope += partials_[i].by_b * value_[b];
            value_[i] = slope;
        }
        store(column, {0, 0});
    }
}

double gain(const Interval* before, const Interval* after, std::size_t count, double negligible) {
    double best = 0;
    for (std::size_t i = 0; i < count; ++i) {
        const Interval was = before[i], is = after[i];
        if (was.lo == is.lo && was.hi == is.hi) continue;
        if (std::isinf(was.lo) > std::isinf(is.lo) || std::isinf(was.hi) > std::isinf(is.hi)) return 1;
        // A half-line that leaves zero behind may unlock a division.
        if (!was.is_bounded() && was.contains(0) && !is.contains(0)) return 1;
        if (was.is_bounded() && was.width() > std::max(negligible, 0x1p-900)) best = std::max(best, 1 - is.width() / was.width());
    }
    return best;
}

}  // namespace kernel
