// The inverse trigonometric functions.
#include "arithmetic/constants.hpp"
#include "arithmetic/elementary.hpp"
#include "arithmetic/series.hpp"

namespace kernel {
namespace {

// atan t, for a narrow t >= 0 with t.lo <= 1.
Split small_atan(Interval t) {
    // atan t = atan c + atan s for s = (t - c) / (1 + t c), and 0 <= s < 0.13.
    const int j = static_cast<int>(8 * t.lo);
    const double c = j * 0.125;
    const Interval s = plus(-c, t) / plus(1, times(c, t)), z = -sqr(s);
    return {atan_eighths[j].head, plus(s, plus(atan_eighths[j].tail, scaled(s * z, series<Series::ATANH, 8>(z))))};
}

// The angle of (x, y), or of (-x, y) if `mirrored`, for narrow x, y >= 0 that are not both 0 or both infinite.
Interval angle(Interval y, Interval x, bool mirrored = false) {
    const bool steep = y.lo > x.lo;
    if (steep) std::swap(x, y);
    const Split small = small_atan(x.lo == infinity ? zero : y / x);
    if (!steep && !mirrored) return small.enclosure() & nonnegative;
    // pi/2 - small, pi/2 + small or pi - small. All heads are multiples of 2^-36, so they add exactly.
    const double quarters = steep ? 1 : 2, sign = steep && mirrored ? 1 : -1;
    return plus(quarters * half_pi_head + sign * small.head,
                times(quarters, half_pi_rest.enclosure()) + times(sign, small.tail));
}

// sqrt(1 - x^2) for |x| <= 1. The first form is tighter near 0, the second near 1.
Interval other_leg(double x) { return sqrt(plus(1, -times(x, x)) & (plus(-x, one) * plus(x, one))); }

// The angles of the points other than the origin in a box with y >= 0.
Interval upper_angles(Interval y, Interval x) {
    const auto at = [](double p, double q) { return angle(Interval::point(p), Interval::point(std::abs(q)), q < 0); };
    if (y.hi == 0) return (x.hi > 0 ? zero : Interval::empty()) | (x.lo < 0 ? pi : Interval::empty());
    if (y.lo == y.hi && x.lo == x.hi) return at(y.lo, x.lo);
    // The angle decreases with x. It increases with y where x > 0 and decreases where x < 0.
    return {at(x.hi > 0 ? y.lo : y.hi, x.hi).lo, at(x.lo < 0 ? y.lo : y.hi, x.lo).hi};
}

}  // namespace

Interval asin(Interval a) {
    return increasing_odd(a & signed_unit, [](double x) { return angle(Interval::point(x), other_leg(x)); });
}

Interval acos(Interval a) {
    // At -x, acos increases with x.
    return increasing(-a & signed_unit,
                      [](double x) { return angle(other_leg(x), Interval::point(std::abs(x)), x > 0); });
}

Interval atan(Interval a) {
    return increasing_odd(a, [](double x) { return angle(Interval::point(x), one); });
}

Interval atan2(Interval y, Interval x) {
    Interval angles = y.hi >= 0 ? upper_angles(y & nonnegative, x) : Interval::empty();
    if (y.lo < 0) angles |= -upper_angles(-y & nonnegative, x);
    return angles;
}

}  // namespace kernel
