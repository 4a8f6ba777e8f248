// Each finite bound of each state moves along a straight line, its barrier. If the field points strictly inward
// wherever a state touches one of its barriers while the others are between theirs, no differentiable solution can
// be the first to cross. That needs no Lipschitz constant, and no opposite bound.
//
// With algebraic equations, only the points of a face that satisfy them count (Scott and Barton, Theorem 5.1). The
// algebraic states need no barriers on a step on which tube/branch.hpp can follow them.
#include <optional>

#include "tape/extremes.hpp"
#include "tube/branch.hpp"
#include "tube/first_order.hpp"

namespace kernel {
namespace {

constexpr int careful_steps = 400;  // on one slice; the rest of it is then crossed in long steps
constexpr double accuracy = 0.002;  // the relative error that a step aims at

// Bound 2 i is the upper bound of state i, and bound 2 i + 1 that of minus state i.
Interval facing(Interval x, std::size_t bound) { return bound % 2 ? -x : x; }

class Barriers {
public:
    Barriers(const Tape& field, const Algebra& algebra, const Interval* reals, std::size_t states, bool forward)
        : time_(field.inputs - states - 1), forward_(forward), input_(reals, reals + time_),
          extremes_(field), level_(2 * states), first_(2 * states), slope_(2 * states), tried_(2 * states), is_algebraic_(states) {
        input_.resize(field.inputs);
        if (algebra.equations) branch_.emplace(field, algebra, forward);
        for (const int unknown : algebra.unknowns) is_algebraic_[unknown - time_ - 1] = true;
    }

    bool cross(Interval start, Interval length, const Interval* entry, Interval* envelope, Interval* exit,
               const std::function<bool()>& must_stop) {
        const std::size_t bounds = level_.size();
        envelope_ = envelope;
        std::vector<Interval> swept(entry, entry + bounds / 2);
        for (std::size_t b = 0; b < bounds; ++b) level_[b] = facing(entry[b / 2] & envelope[b / 2], b).hi;
        const auto times = [&](Interval elapsed) { return forward_ ? start + elapsed : start - elapsed; };

        double elapsed = 0, step = length.hi / 64, taken = 0;
        for (int count = 0;; ++count) {
            if (must_stop()) return true;
            std::fill(tried_.begin(), tried_.end(), Interval{0, 0});
            enclose(times({elapsed, elapsed}), 0);
            if (branch_ && !settle()) return false;
            double error = 0;
            for (std::size_t b = 0; b < bounds; ++b) {
                first_[b] = pressure(b, 0);
                const double scale = std::abs(level_[b]) + std::abs(first_[b]) * (taken + length.hi / 256);
                if (taken > 0 && !is_followed(b)) error = std::max(error, std::abs(first_[b] - slope_[b]) * taken / scale);
            }
            const double least = count < careful_steps ? length.hi * 0x1p-24 : length.hi / 64;
            step = std::max(least, error > accuracy ? step * 0.7 : step * 1.4);

            bool last;
            Interval span;
            for (;; step /= 2) {
                last = !(elapsed + step < length.lo);
                span = (last ? length : Interval::point(elapsed + step)) - Interval::point(elapsed);
                if (validate(times({elapsed, elapsed + span.hi}), span.hi, !(step > least))) break;
            }
            for (std::size_t i = 0; i < bounds / 2; ++i) swept[i] |= input_[time_ + 1 + i];
            for (std::size_t b = 0; b < bounds; ++b) {
                if (is_followed(b)) level_[b] = facing(input_[time_ + 1 + b / 2], b).hi;
                else if (level_[b] < infinity) level_[b] += (span * Interval::point(slope_[b])).hi;
                level_[b] = std::min(level_[b], facing(envelope[b / 2], b).hi);
            }
            for (std::size_t i = 0; i < bounds / 2; ++i) {
                const Interval now{-level_[2 * i + 1], level_[2 * i]};
                if (now.is_empty() || (last && (exit[i] &= now).is_empty())) return false;
            }
            if (last) break;
            elapsed += step;
            taken = span.hi;
        }
        for (std::size_t i = 0; i < bounds / 2; ++i) {
            envelope[i] &= swept[i];
            input_[time_ + 1 + i] = exit[i];
        }
        input_[time_] = times(length);
        if (branch_ && !branch_->narrow(input_.data())) return false;
        std::copy_n(&input_[time_ + 1], bounds / 2, exit);
        return true;
    }

private:
    // Where barrier b can be during a step, with any slope in tried_[b].
    Interval path(std::size_t b, double step) const {
        return level_[b] < infinity ? Interval::point(level_[b]) + Interval{0, step} * tried_[b] : Interval::entire();
    }

    void enclose(Interval times, double step) {
        input_[time_] = times;
        for (std::size_t i = 0; i < level_.size() / 2; ++i)
            input_[time_ + 1 + i] = envelope_[i] & Interval{-path(2 * i + 1, step).hi, path(2 * i, step).hi};
    }

    // At an instant, the equations narrow the bounds themselves.
    bool settle() {
        if (!branch_->narrow(input_.data())) return false;
        for (std::size_t b = 0; b < level_.size(); ++b) level_[b] = facing(input_[time_ + 1 + b / 2], b).hi;
        branch_->start(input_.data());
        return true;
    }

    bool is_followed(std::size_t b) const { return follows_ && is_algebraic_[b / 2]; }

    // The largest outward speed of a solution that touches barrier b; minus infinity if none can.
    double pressure(std::size_t b, double step) {
        if (level_[b] == infinity) return 0;
        face_ = input_;
        if ((face_[time_ + 1 + b / 2] &= facing(path(b, step), b)).is_empty()) return -infinity;
        if (branch_ && !branch_->narrow(face_.data())) return -infinity;
        return extremes_.greatest(face_.data(), b / 2, forward_ == (b % 2 == 0));
    }

    // Finds slopes that hold for the whole step. With `insist`, a barrier without one is given up.
    bool validate(Interval times, double step, bool insist) {
        const std::size_t bounds = level_.size();
        const auto widen = [&](std::size_t b, double speed) { tried_[b].hi = 1.25 * std::max(speed, 0.0) + 0x1p-600; };
        for (std::size_t b = 0; b < bounds; ++b) {
            if (first_[b] == infinity) level_[b] = infinity;
            tried_[b].lo = std::isfinite(first_[b]) ? std::min(first_[b], 0.0) : 0;
            widen(b, first_[b]);
        }
        for (int round = 0; insist || round < 4; ++round) {
            enclose(times, step);
            follows_ = branch_ && branch_->follow(input_.data(), step);
            bool valid = true;
            for (std::size_t b = 0; b < bounds; ++b) {
                if (level_[b] == infinity || is_followed(b)) continue;
                // Adding a positive number rounds up to a slope strictly above the pressure.
                slope_[b] = std::max(pressure(b, step) + 0x1p-700, tried_[b].lo);
                if (slope_[b] <= tried_[b].hi && slope_[b] < infinity) continue;
                valid = false;
                if (round >= 4 || slope_[b] == infinity) {
                    if (!insist) return false;
                    level_[b] = infinity;
                } else {
                    widen(b, slope_[b]);
                }
            }
            if (valid) return true;
        }
        return false;
    }

    const std::size_t time_;
    const bool forward_;
    const Interval* envelope_ = nullptr;
    std::vector<Interval> input_, face_;
    Extremes extremes_;
    std::vector<double> level_, first_, slope_;
    std::vector<Interval> tried_;
    std::vector<char> is_algebraic_;
    std::optional<Branch> branch_;
    bool follows_ = false;  // whether the branch bounds the algebraic states on this step
};

}  // namespace

bool contract_barriers(const Tape& field, const Algebra& algebra, const Interval* reals, Cells cells, bool forward,
                       const std::function<bool()>& must_stop) {
    Barriers barriers(field, algebra, reals, cells.states, forward);
    for (std::size_t count = 0; count < cells.slices; ++count) {
        const std::size_t k = forward ? count : cells.slices - 1 - count, from = k + !forward, to = k + forward;
        const Interval length = cells.instants[k + 1] - cells.instants[k];
        if (!(length.lo > 0x1p-900) || !length.is_bounded()) continue;
        if (!barriers.cross(cells.instants[from], length, cells.gate(from), cells.envelope(k), cells.gate(to), must_stop))
            return false;
    }
    return true;
}

}  // namespace kernel
