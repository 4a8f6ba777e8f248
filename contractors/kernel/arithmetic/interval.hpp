// Intervals by their endpoints, in the set-based flavour of IEEE 1788. Everything here needs upward rounding.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

namespace kernel {

constexpr double infinity = std::numeric_limits<double>::infinity();

// Negation is exact, so minus the upward rounding of -x is the downward rounding of x.
inline double add_down(double a, double b) { return -(-a - b); }
inline double sub_down(double a, double b) { return -(b - a); }
inline double mul_down(double a, double b) { return -(-a * b); }
inline double div_down(double a, double b) { return -(-a / b); }

struct Interval {
    double lo, hi;

    static constexpr Interval point(double x) { return {x, x}; }
    static constexpr Interval empty() { return {infinity, -infinity}; }
    static constexpr Interval entire() { return {-infinity, infinity}; }

    bool is_empty() const { return !(lo <= hi); }
    bool is_zero() const { return lo == 0 && hi == 0; }
    bool is_bounded() const { return -infinity < lo && lo <= hi && hi < infinity; }
    bool contains(double x) const { return lo <= x && x <= hi; }
    double width() const { return hi - lo; }
    double magnitude() const { return std::max(-lo, hi); }
    double mignitude() const { return lo > 0 ? lo : hi < 0 ? -hi : 0; }

    // A finite member: the midpoint if there is one, else the member nearest to zero.
    double centre() const { return std::min(hi, std::max(lo, is_bounded() ? 0.5 * lo + 0.5 * hi : 0.0)); }
};

inline Interval operator&(Interval a, Interval b) {
    const Interval both{std::max(a.lo, b.lo), std::min(a.hi, b.hi)};
    return both.is_empty() ? Interval::empty() : both;
}

// The hull. It relies on the one form of the empty set, {+inf, -inf}.
inline Interval operator|(Interval a, Interval b) { return {std::min(a.lo, b.lo), std::max(a.hi, b.hi)}; }

inline Interval operator-(Interval a) { return {-a.hi, -a.lo}; }

inline Interval operator+(Interval a, Interval b) {
    if (a.is_empty() || b.is_empty()) return Interval::empty();
    return {add_down(a.lo, b.lo), a.hi + b.hi};
}

inline Interval operator-(Interval a, Interval b) { return a + -b; }

inline Interval operator*(Interval a, Interval b) {
    if (a.is_empty() || b.is_empty()) return Interval::empty();
    if (a.is_zero() || b.is_zero()) return {0, 0};
    // The extremes are at corners. A corner 0 * inf is NaN, which std::max skips as its second argument; the
    // neighbouring corners then hold the extremes, because neither factor is {0}.
    const auto largest = [](double p, double q, Interval f) {
        return std::max(std::max(std::max(std::max(-infinity, p * f.lo), p * f.hi), q * f.lo), q * f.hi);
    };
    return {-largest(-a.lo, -a.hi, b), largest(a.lo, a.hi, b)};
}

Interval operator/(Interval a, Interval b);

inline Interval& operator&=(Interval& a, Interval b) { return a = a & b; }
inline Interval& operator|=(Interval& a, Interval b) { return a = a | b; }
inline Interval& operator+=(Interval& a, Interval b) { return a = a + b; }

}  // namespace kernel
