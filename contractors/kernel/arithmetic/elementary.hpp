// The functions behind operations.hpp. Operands are nonempty unless noted, and rounding is upward.
#pragma once

#include "arithmetic/operations.hpp"
#include "arithmetic/split.hpp"

namespace kernel {

constexpr double largest_double = std::numeric_limits<double>::max();
constexpr Interval zero{0, 0}, one{1, 1}, two{2, 2}, signed_unit{-1, 1}, nonnegative{0, infinity};

// False for the empty set, and for malformed bounds such as NaN or [inf, inf].
inline bool has_reals(Interval a) { return a.lo <= a.hi && a.lo < infinity && a.hi > -infinity; }

inline bool is_exponent(Interval n) {
    return n.lo == n.hi && std::abs(n.lo) <= 0x1p53 && static_cast<double>(static_cast<std::int64_t>(n.lo)) == n.lo;
}
inline bool is_odd(double exponent) { return static_cast<std::int64_t>(exponent) & 1; }

// The image under an increasing function, given an enclosure `at` of its value or limit at a point. Keeps empty.
template <class At>
Interval increasing(Interval a, At at) {
    if (a.is_empty()) return Interval::empty();
    const Interval first = at(a.lo);
    return a.lo == a.hi ? first : Interval{first.lo, at(a.hi).hi};
}

// The same for an odd function, of which `at` knows the half x >= 0.
template <class At>
Interval increasing_odd(Interval a, At at) {
    return increasing(a, [at](double x) { return x < 0 ? -at(-x) : at(x); });
}

// powers.cpp
Interval sqrt(Interval a);
Interval pown(Interval a, double n);
Interval pow(Interval a, Interval b);
Interval root(Interval a, double n);  // the x >= 0 with x^n in a, for an integer n != 0; a may be empty

// exponential.cpp
Interval exp(Interval a);
Interval log(Interval a);
Interval log1p(Interval a);                  // for a >= 0
Interval exp_of_log(double x, double b);     // x^b, for finite x > 0 other than 1
Interval root_by_log(double x, double n);    // x^(1/n), for finite x > 0 and |n| >= 2
Interval half_exp(double x);

// hyperbolic.cpp
Interval sinh(Interval a);
Interval cosh(Interval a);
Interval tanh(Interval a);
Interval asinh(Interval a);
Interval acosh(Interval a);
Interval atanh(Interval a);

// trigonometric.cpp
Interval sin(Interval a);
Interval cos(Interval a);
Interval tan(Interval a);  // entire if and only if there may be a pole

// angles.cpp
Interval asin(Interval a);
Interval acos(Interval a);
Interval atan(Interval a);
Interval atan2(Interval y, Interval x);

}  // namespace kernel
