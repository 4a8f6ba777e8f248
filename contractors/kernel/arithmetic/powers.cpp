// Powers and roots.
#include "arithmetic/elementary.hpp"

namespace kernel {
namespace {

Interval sqrt_at(double x) {
    // IEEE 754 rounds s up, so s^2 >= x, with equality if the upward square is x. Else the double below s is too small.
    const double s = std::sqrt(x);
    return {s * s == x ? s : from_bits(to_bits(s) - 1), s};
}

// x^n for x > 0 and n >= 1. All factors are nonnegative, so each bound needs only its like.
Interval repeated_product(double x, std::uint64_t n) {
    Interval product = one;
    for (Interval square = Interval::point(x);; square = {mul_down(square.lo, square.lo), square.hi * square.hi}) {
        if (n & 1) product = {mul_down(product.lo, square.lo), product.hi * square.hi};
        if ((n >>= 1) == 0) return product;
    }
}

// x^b for x >= 0, or its limit from within the domain.
Interval pow_at(double x, double b) {
    if (b == 0 || x == 1) return one;
    if (x == 0 || x == infinity) return (x == 0) == (b > 0) ? zero : Interval{largest_double, infinity};
    if (b == 0.5) return sqrt_at(x);
    if (!is_exponent(Interval::point(b))) return exp_of_log(x, b);
    // Products are fast, and exact when the power is a double. But their error grows with b.
    Interval product = repeated_product(x, static_cast<std::uint64_t>(std::abs(b)));
    if (b < 0) product = one / product;
    return product.width() <= 0x1.8p-50 * product.lo ? product : product & exp_of_log(x, b);
}

// a^b for a >= 0 and one exponent, which must be positive if a = {0}.
Interval monotone_power(Interval a, double b) {
    if (b >= 0) return increasing(a, [b](double x) { return pow_at(x, b); });
    return increasing(-a, [b](double x) { return pow_at(-x, b); });
}

Interval root_at(double x, double n) {
    if (x == 0 || x == infinity || std::abs(n) == 1) return pow_at(x, n);
    if (n == 2) return sqrt_at(x);
    // A short root such as 2 for 8^(1/3) is guessed by dropping bits, and kept if its power is exactly x.
    const Interval enclosure = root_by_log(x, n);
    const double guess = leading_half(enclosure.hi);
    if (!enclosure.contains(guess)) return enclosure;
    const Interval power = pow_at(guess, n);
    return power.lo == x && power.hi == x ? Interval::point(guess) : enclosure;
}

}  // namespace

Interval sqrt(Interval a) { return increasing(a & nonnegative, sqrt_at); }

Interval pown(Interval a, double n) {
    if (n == 2) return sqr(a);
    if (n == -1) return one / a;
    if (n < 0 && a.is_zero()) return Interval::empty();
    if (n == 3 || n == 4) {
        // At most three roundings, so the products need no check of their width.
        const auto at = [n](double x) { return scaled(n == 3 ? Interval::point(x) : times(x, x), times(x, x)); };
        if (a.magnitude() < 0x1p250) return increasing(n == 3 ? a : abs(a), at);
    }
    if (!is_odd(n)) return monotone_power(abs(a), n);
    if (n > 0) return increasing_odd(a, [n](double x) { return pow_at(x, n); });
    if (a.lo < 0 && a.hi > 0) return Interval::entire();
    return a.hi > 0 ? monotone_power(a, n) : -monotone_power(-a, n);
}

Interval pow(Interval a, Interval b) {
    a &= nonnegative;
    if (a.is_empty()) return a;
    if (a.hi == 0) return b.hi > 0 ? zero : Interval::empty();
    if (b.lo == b.hi) return monotone_power(a, b.lo);
    // a^b increases with b where a >= 1 and decreases where a <= 1. For one b it is monotone in a.
    const auto least = [a](double e) { return pow_at(e < 0 ? a.hi : a.lo, e).lo; };
    const auto greatest = [a](double e) { return pow_at(e < 0 ? a.lo : a.hi, e).hi; };
    if (a.lo >= 1) return {least(b.lo), greatest(b.hi)};
    if (a.hi <= 1) return {least(b.hi), greatest(b.lo)};
    return {std::min(least(b.lo), least(b.hi)), std::max(greatest(b.lo), greatest(b.hi))};
}

Interval root(Interval a, double n) {
    a &= nonnegative;
    if (n > 0) return increasing(a, [n](double x) { return root_at(x, n); });
    return a.hi > 0 ? increasing(-a, [n](double x) { return root_at(-x, n); }) : Interval::empty();
}

}  // namespace kernel
