// The three power series behind all elementary functions, with `terms` terms and a proved remainder.
#pragma once

#include "arithmetic/interval.hpp"

namespace kernel {

// Exact up to 22!, whose odd part is below 2^53.
constexpr double factorial(int n) { return n < 2 ? 1 : n * factorial(n - 1); }

enum class Series {
    COSH,  // cosh x = 1 + z S(z) and cos x = 1 - z S(-z) for z = x^2;           needs |z| <= 6
    SINH,  // sinh x = x + x z S(z) and sin x = x - x z S(-z);                   needs |z| <= 10
    ATANH  // atanh x = x + x z S(z) and atan x = x - x z S(-z);                 needs |z| <= 1/2
};

// Encloses the sum over j >= k of z^(j-k) / d_j. In the ranges above each term is at most half the one before in
// size, so the sum lies in [0, 2/d_k]. That is the remainder, and its sign tells which bounds to multiply.
template <Series kind, int terms, int k = 0>
[[gnu::always_inline]] inline Interval series(Interval z) {
    static_assert(terms <= 9, "the denominators must be exact");
    constexpr double d = kind == Series::ATANH ? 2 * k + 3 : factorial(2 * k + (kind == Series::COSH ? 2 : 3));
    if constexpr (k == terms) {
        return {0, 2 / d};
    } else {
        const Interval rest = series<kind, terms, k + 1>(z);
        return {-(-1 / d + -z.lo * (z.lo < 0 ? rest.hi : rest.lo)), 1 / d + z.hi * (z.hi < 0 ? rest.lo : rest.hi)};
    }
}

}  // namespace kernel
