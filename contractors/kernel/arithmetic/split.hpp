// Enclosures finer than one ulp, as a double plus a small interval. Operands are finite; rounding is upward.
#pragma once

#include <cstdint>
#include <cstring>

#include "arithmetic/interval.hpp"

namespace kernel {

inline std::uint64_t to_bits(double x) {
    std::uint64_t bits;
    std::memcpy(&bits, &x, sizeof bits);
    return bits;
}

inline double from_bits(std::uint64_t bits) {
    double x;
    std::memcpy(&x, &bits, sizeof x);
    return x;
}

// The first 26 bits of x. The rest, x - leading_half(x), is a double of at most 27 bits.
inline double leading_half(double x) { return from_bits(to_bits(x) >> 27 << 27); }

// These skip the operators' tests for the empty set.
inline Interval plus(Interval a, Interval b) { return {add_down(a.lo, b.lo), a.hi + b.hi}; }
inline Interval plus(double a, Interval b) { return {add_down(a, b.lo), a + b.hi}; }
inline Interval times(double a, double b) { return {mul_down(a, b), a * b}; }
inline Interval times(double a, Interval b) { return {-std::max(-a * b.lo, -a * b.hi), std::max(a * b.lo, a * b.hi)}; }

// The product with a factor that is nonnegative, so that it increases with a.
inline Interval scaled(Interval a, Interval factor) {
    return {-std::max(-a.lo * factor.lo, -a.lo * factor.hi), std::max(a.hi * factor.lo, a.hi * factor.hi)};
}

inline Interval abs(Interval a) { return {std::max(std::max(a.lo, -a.hi), 0.0), a.magnitude()}; }

inline Interval sqr(Interval a) {
    const Interval size = abs(a);
    return {mul_down(size.lo, size.lo), size.hi * size.hi};
}

struct Split {
    double head;
    Interval tail;

    Interval enclosure() const { return plus(head, tail); }
};

// The tails below enclose (exact result - head) in interval arithmetic, so they are valid whether or not the
// cancellation in them is exact. It is, which makes them tight.
inline Split split_sum(double a, double b) {
    if (std::abs(a) < std::abs(b)) std::swap(a, b);
    const double head = a + b;
    return {head, plus(b, plus(a, Interval::point(-head)))};
}

inline Split split_product(double a, double b) {
    const double a1 = leading_half(a), a2 = a - a1, b1 = leading_half(b), b2 = b - b1, head = a * b;
    const auto excess = [=](double p1, double p2, double p) { return p1 * b1 - p + p1 * b2 + p2 * b1 + p2 * b2; };
    return {head, {-excess(-a1, -a2, -head), excess(a1, a2, head)}};
}

}  // namespace kernel
