// The three power series behind all elementary functions, to the power `terms`, with a proved remainder.
#pragma once

#include "arithmetic/split.hpp"

namespace kernel {

constexpr std::uint64_t factorial(int n) { return n < 2 ? 1 : n * factorial(n - 1); }

// 1/d by long division to 53 bits. No step rounds, so the compiler's rounding does not matter.
constexpr Interval reciprocal(std::uint64_t d) {
    std::uint64_t quotient = 0, rest = 1;
    double unit = 1;
    for (; quotient >> 52 == 0; unit /= 2) quotient = 2 * quotient + 2 * rest / d, rest = 2 * rest % d;
    return {quotient * unit, (quotient + (rest != 0)) * unit};
}

enum class Series {
    COSH,  // cosh x = 1 + z S(z) and cos x = 1 - z S(-z) for z = x^2;  needs |z| <= 2
    SINH,  // sinh x = x + x z S(z) and sin x = x - x z S(-z);         needs |z| <= 2
    ATANH  // atanh x = x + x z S(z) and atan x = x - x z S(-z);       needs |z| <= 1/32
};

// Encloses the sum of w^i / d_(k+2i) over i >= 0, for w = z^2. For k >= 3 and the ranges above each term is at
// most 2^-10 of the one before, so the sum lies in [1, 1 + 2^-9] / d_k. That is the remainder.
template <Series kind, int terms, int k>
[[gnu::always_inline]] inline Interval every_other_term(Interval w) {
    constexpr Interval first =
        reciprocal(kind == Series::ATANH ? 2 * k + 3 : factorial(2 * k + (kind == Series::COSH ? 2 : 3)));
    if constexpr (k + 2 > terms) {
        static_assert(k >= 3);
        return {first.lo, 0x1.008p0 * first.hi};
    } else {
        const Interval rest = every_other_term<kind, terms, k + 2>(w);
        return {-(-first.lo + -w.lo * rest.lo), first.hi + w.hi * rest.hi};
    }
}

// Encloses the sum S(z) of z^k / d_k, which is positive. The even and odd halves can be computed side by side.
template <Series kind, int terms>
[[gnu::always_inline]] inline Interval series(Interval z) {
    static_assert(terms <= (kind == Series::COSH ? 9 : 8), "the denominators must be below 2^63");
    const Interval w = sqr(z);
    return plus(every_other_term<kind, terms, 0>(w), scaled(z, every_other_term<kind, terms, 1>(w)));
}

}  // namespace kernel
