#include "tube/branch.hpp"

namespace kernel {

Branch::Branch(const Tape& field, const Algebra& algebra, bool forward)
    : field_(field), phases_(algebra.phases), first_(field.inputs - int(field.outputs.size())), forward_(forward),
      implicit_(*algebra.equations, algebra.unknowns), values_(field.code.size()) {
    for (int i = first_; i < field.inputs; ++i)
        if (!std::count(algebra.unknowns.begin(), algebra.unknowns.end(), i)) differential_.push_back(i);
}

void Branch::start(const Interval* box) {
    start_.assign(box, box + field_.inputs);
    trial_ = start_;
    is_regular_ = phases_ && implicit_.include(trial_.data());
}

bool Branch::follow(Interval* box, double step) {
    if (!is_regular_) return false;
    if (phases_ == 2) {
        if (!enclose_a_priori(box[first_ - 1], step)) return false;
        // Both hold the start, so they meet.
        for (const int x : differential_) box[x] &= trial_[x];
    } else {  // Theorem 5.3: the test runs on the box that the barriers sweep
        trial_.assign(box, box + field_.inputs);
        for (const int y : implicit_.unknowns) trial_[y] = start_[y];
        if (!implicit_.include(trial_.data())) return false;
    }
    for (const int y : implicit_.unknowns) box[y] = trial_[y];
    return true;
}

// Theorem 4.2, the first phase of Theorem 5.2. While x is in its trial box, it is in start + elapsed * f. If that is
// interior to the box, x never leaves.
bool Branch::enclose_a_priori(Interval times, double step) {
    const Interval elapsed = forward_ ? Interval{0, step} : Interval{-step, 0};
    std::vector<Interval> reached = start_;
    for (int attempt = 0; attempt < 5; ++attempt) {
        trial_ = start_, trial_[first_ - 1] = times;
        for (const int x : differential_) {
            if (!reached[x].is_bounded()) return false;
            const double margin = 0.25 * (reached[x].width() - start_[x].width());
            trial_[x] = inflated(reached[x], 0) + Interval{-margin, margin};
        }
        if (!implicit_.include(trial_.data())) return false;
        field_.evaluate(trial_.data(), values_.data());
        bool stays = true;
        for (const int x : differential_) {
            reached[x] = start_[x] + elapsed * values_[field_.outputs[x - first_]];
            stays &= reached[x].is_bounded() && is_interior(reached[x], trial_[x]);
        }
        if (stays) return true;
    }
    return false;
}

}  // namespace kernel
