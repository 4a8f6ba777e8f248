#include "tube/first_order.hpp"

namespace kernel {
namespace {

// An upper bound of x on [0, 1], given x(0) <= entry, x(1) <= exit, and x' in `slope`.
double peak(double entry, double exit, Interval slope) {
    if (slope.lo >= 0) return exit;
    if (slope.hi <= 0) return entry;
    // x(s) <= entry + s slope.hi and x(s) <= exit - (1 - s) slope.lo.
    const double from_entry = entry + slope.hi, from_exit = exit - slope.lo;
    if (!std::isfinite(from_entry) || !std::isfinite(from_exit)) return std::min(from_entry, from_exit);
    // So x(s) is below any mix of those two lines, which is a line and peaks at an end. This mix is level.
    const Interval share = Interval::point(std::min(1.0, -slope.lo / slope.width()));
    const auto mix = [&](double p, double q) {
        return (Interval::point(q) + share * (Interval::point(p) - Interval::point(q))).hi;
    };
    return std::min({from_entry, from_exit, std::max(mix(entry, from_exit), mix(from_entry, exit))});
}

}  // namespace

Interval bridge(Interval entry, Interval exit, Interval change) {
    if (entry.is_empty() || exit.is_empty() || change.is_empty()) return Interval::entire();
    const Interval reach{-peak(-entry.lo, -exit.lo, -change), peak(entry.hi, exit.hi, change)};
    return reach.is_empty() ? Interval::empty() : reach;
}

bool contract_derivative(Cells cells, const Interval* slopes) {
    // Over a slice, x changes by its length times a mean of x'.
    const auto change = [&](std::size_t k, std::size_t i) {
        const Interval length = cells.instants[k + 1] - cells.instants[k], slope = slopes[k * cells.states + i];
        if (!(length.lo > 0 && length.hi < infinity) || slope.is_empty()) return length * slope;
        return Interval{mul_down(slope.lo, slope.lo < 0 ? length.hi : length.lo), slope.hi * (slope.hi < 0 ? length.lo : length.hi)};
    };
    for (std::size_t k = 0; k < cells.slices; ++k)
        for (std::size_t i = 0; i < cells.states; ++i) {
            const Interval envelope = cells.envelope(k)[i], entry = cells.gate(k)[i] &= envelope;
            if ((cells.gate(k + 1)[i] &= envelope & (entry + change(k, i))).is_empty()) return false;
        }
    for (std::size_t k = cells.slices; k-- > 0;)
        for (std::size_t i = 0; i < cells.states; ++i) {
            const Interval step = change(k, i), exit = cells.gate(k + 1)[i], entry = cells.gate(k)[i] &= exit - step;
            if (entry.is_empty()) return false;
            if ((cells.envelope(k)[i] &= bridge(entry, exit, step)).is_empty()) return false;
        }
    return true;
}

}  // namespace kernel
