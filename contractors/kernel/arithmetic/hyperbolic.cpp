// The hyperbolic functions and their inverses. Each `_at` takes x >= 0.
#include "arithmetic/constants.hpp"
#include "arithmetic/elementary.hpp"
#include "arithmetic/series.hpp"

namespace kernel {
namespace {

constexpr Interval quarter{0.25, 0.25}, at_least_one{1, infinity};

Interval sinh_at(double x) {
    if (x < 1) {
        const Interval z = times(x, x);
        return plus(x, times(x, z * series<Series::SINH, 8>(z)));
    }
    const Interval half = half_exp(x);
    return half - quarter / half;
}

Interval cosh_at(double x) {
    if (x < 1) {
        const Interval z = times(x, x);
        return plus(1, z * series<Series::COSH, 9>(z));
    }
    const Interval half = half_exp(x);
    return half + quarter / half;
}

Interval tanh_at(double x) {
    if (x > 0.625) return one - two / (exp(times(2, x)) + one);
    // tanh x = x - (x cosh x - sinh x) / cosh x.
    const Interval z = times(x, x), even = series<Series::COSH, 8>(z), odd = series<Series::SINH, 8>(z);
    return plus(x, times(-x, z * (even - odd) / plus(1, z * even)));
}

// For x >= 2^30, asinh x and acosh x are within 1/x^2 of log 2x.
constexpr double far = 0x1p30;
Interval far_inverse(double x) {
    return log(Interval::point(x)) + (log_two.enclosure() + Interval{-0x1p-60, 0x1p-60});
}

Interval asinh_at(double x) {
    if (x >= far) return far_inverse(x);
    const Interval z = times(x, x);
    return log1p(plus(x, z / plus(1, sqrt(plus(1, z)))));
}

Interval acosh_at(double x) {
    if (x >= far) return far_inverse(x);
    const Interval t = plus(x, -one);
    return log1p(t + sqrt(t * plus(x, one)));
}

Interval atanh_at(double x) {
    if (x == 1) return {largest_double, infinity};
    return times(0.5, log1p(times(2, x) / plus(-x, one)));
}

}  // namespace

Interval sinh(Interval a) { return increasing_odd(a, sinh_at); }
Interval cosh(Interval a) { return increasing(abs(a), cosh_at); }
Interval tanh(Interval a) { return increasing_odd(a, tanh_at); }
Interval asinh(Interval a) { return increasing_odd(a, asinh_at); }
Interval acosh(Interval a) { return increasing(a & at_least_one, acosh_at); }

Interval atanh(Interval a) {
    return a.lo < 1 && a.hi > -1 ? increasing_odd(a & signed_unit, atanh_at) : Interval::empty();
}

}  // namespace kernel
