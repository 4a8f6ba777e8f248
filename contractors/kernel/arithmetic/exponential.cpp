// exp and log. They pass each other split numbers, because a power magnifies the error of its logarithm 700-fold.
#include "arithmetic/constants.hpp"
#include "arithmetic/elementary.hpp"
#include "arithmetic/series.hpp"

namespace kernel {
namespace {

// e^720 / 2 > 2^1024 and e^-750 < 2^-1074.
constexpr double exp_overflows = 720, exp_underflows = -750;
constexpr Interval overflow{largest_double, infinity}, underflow{0, 0x1p-1074};

double power_of_two(int k) { return from_bits(static_cast<std::uint64_t>(k + 1023) << 52); }

// 2^shift e^x, for |x| < 760 and a narrow tail.
Interval scaled_exp(Split x, int shift = 0) {
    // x = k log 2 + r. Any k is valid; this one is the nearest, so |r| < 0.35.
    const int k = static_cast<int>((x.head + x.tail.hi) * 0x1.71547652b82fep+0 + 2048.5) - 2048;
    const Interval r = plus(plus(x.head, Interval::point(-k * log_two.head)), plus(x.tail, times(-k, log_two.tail)));
    // e^r = cosh r + sinh r.
    const Interval z = sqr(r);
    const Interval even = scaled(z, series<Series::COSH, 6>(z)), odd = scaled(scaled(r, z), series<Series::SINH, 6>(z));
    const Interval y = plus(1, plus(r, plus(even, odd)));
    // Two factors keep each power of two normal. The products round outward, also at overflow and underflow.
    const double first = power_of_two(k / 2), second = power_of_two(k - k / 2 + shift);
    return {mul_down(mul_down(y.lo, first), second), y.hi * first * second};
}

Interval exp_at(double x, int shift) {
    if (x > exp_overflows) return overflow;
    return x >= exp_underflows ? scaled_exp({x, zero}, shift) : underflow;
}

// log x to about 62 bits, for finite x > 0.
Split split_log(double x) {
    int k;
    double m = std::frexp(x, &k);
    const int doubled = m < 0.75;
    m *= 1 + doubled, k -= doubled;
    // x = 2^k m, and log m = log c + 2 atanh s for s = (m - c) / (m + c). As |m - c| < 0.032, d is exact and
    // |s| < 0.021.
    const int j = static_cast<int>(16 * m + 0.5);
    const double c = j * 0.0625, d = m - c, d1 = leading_half(d);
    const Interval inverse{div_down(1, m + c), 1 / add_down(m, c)};
    const double s1 = leading_half(d * inverse.hi);
    // s - s1 = (d - s1 (2c + d)) / (m + c). Each product has at most 26 + 27 bits and is zero or normal, so exact.
    const Interval residual = plus(-s1 * (d - d1), plus(-s1 * d1, plus(d, Interval::point(-s1 * (2 * c)))));
    const Interval s2 = scaled(residual, inverse), s = plus(s1, s2), z = sqr(s);
    const Interval rest = plus(s2, scaled(scaled(s, z), series<Series::ATANH, 5>(z)));
    const Split& log_c = log_sixteenths[j - 12];
    const Split sum = split_sum(k * log_two.head + log_c.head, 2 * s1);
    return {sum.head, plus(plus(sum.tail, plus(log_c.tail, times(k, log_two.tail))), plus(rest, rest))};
}

Interval log_at(double x) {
    if (x == 0) return {-infinity, -largest_double};
    return x < infinity ? split_log(x).enclosure() : overflow;
}

Interval log1p_at(double x) {
    if (!(x < infinity)) return overflow;
    // 1 + x = h (1 + e) with e >= 0, and e - e^2 <= log(1 + e) <= e.
    const double h = add_down(1, x);
    const Interval e = plus(x, plus(1, Interval::point(-h))) / Interval::point(h);
    const Split log_h = split_log(h);
    return plus(log_h.head, log_h.tail + Interval{sub_down(e.lo, e.lo * e.lo), e.hi}) & nonnegative;
}

}  // namespace

Interval exp(Interval a) {
    return increasing(a, [](double x) { return exp_at(x, 0); });
}

Interval half_exp(double x) { return exp_at(x, -1); }

Interval log(Interval a) { return a.hi > 0 ? increasing(a & nonnegative, log_at) : Interval::empty(); }

Interval log1p(Interval a) { return increasing(a & nonnegative, log1p_at); }

Interval exp_of_log(double x, double b) {
    const Split log_x = split_log(x);
    // The enclosure of log x is a few ulps wide and excludes 0, so an infinite b leaves here too.
    const Interval rough = times(b, log_x.enclosure());
    if (rough.lo > exp_overflows) return overflow;
    if (rough.hi < exp_underflows) return underflow;
    const Split product = split_product(b, log_x.head);
    return scaled_exp({product.head, plus(product.tail, times(b, log_x.tail))});
}

Interval root_by_log(double x, double n) {
    // log(x) / n = q + (log x - q n) / n.
    const Split log_x = split_log(x);
    const double q = log_x.head / n;
    const Split back = split_product(q, n);
    const Interval residual = plus(log_x.head, Interval::point(-back.head)) - back.tail + log_x.tail;
    return scaled_exp({q, residual / Interval::point(n)});
}

}  // namespace kernel
