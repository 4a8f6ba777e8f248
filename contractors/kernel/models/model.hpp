// Polynomial models. Everything here needs upward rounding, so a bound made of sums and products of sizes is safe.
#pragma once

#include "models/space.hpp"
#include "tape/tape.hpp"

namespace kernel {

// Underflow loses 2^-1074 an operation. This covers 2^600 of those, and its square is still a normal double.
constexpr double underflow = 0x1p-450;

// Bounds the error of a float sum whose parts have sizes that add up to `size`, and are each rounded at most `count`
// times, for a count below 2^25. It is infinite if the sum may have overflowed, which upward rounding can hide.
inline double rounding_error(double size, int count) { return (size + size) * ((count + 1) * 0x1p-53) + underflow; }

inline Interval within(double radius) { return radius < infinity ? Interval{-radius, radius} : Interval::entire(); }

// A model holds the functions that differ from its polynomial by at most the remainder, on all of [-1, 1]^d.
// An infinite remainder says nothing, not even that the function is defined, and spreads to every result.
struct Model {
    Model(const Space& space, Interval constant);
    Model(const Space& space, int degree, std::vector<double> terms, double remainder);

    bool is_known() const { return remainder < infinity; }
    double magnitude() const { return norm + remainder; }
    double above(int kept) const;  // bounds the terms of higher degree
    Interval rough_range() const { return Interval::point(terms[0]) + within(above(0) + remainder); }

    void truncate(int kept);
    void sweep(double allowance);  // truncates as far as adds no more than that to the remainder

    const Space* space;
    int degree;
    std::vector<double> terms;
    std::vector<double> norms;  // the sum of the sizes of the terms of each degree
    double norm = 0, remainder;
};

// model.cpp
struct Multiple {
    Interval factor;
    const Model* model;
};
Model combine(const Multiple* parts, std::size_t count);
inline Model combine(std::initializer_list<Multiple> parts) { return combine(parts.begin(), parts.size()); }

struct Product {
    const Model *a, *b;
    double weight;  // may be one rounding away from the true one
};
Model sum_products(const Product* products, std::size_t count, int limit);  // of degree `limit` at most
Model multiply(const Model& a, const Model& b, int limit);
Model shifted(Model a, Interval offset);

// range.cpp
Model in_powers(const Model& a);

// In the Taylor basis, with variable j replaced by centres[j] + radii[j] times itself. Where that leaves [-1, 1], the
// result says nothing.
Model restricted(const Model& a, const double* centres, const double* radii);

// Its excess is at most about `share` of the width, unless that takes more than 200 cuts or 0.15 / share.
// `places` may be null; otherwise it gets two points, near which the polynomial is least and greatest.
Interval range(const Model& a, double share, double* places = nullptr);

// functions.cpp
// Encloses the first `count` Taylor coefficients, at all points of x, of a unary operation or a power with the
// exponent b. The operation must be smooth there.
std::vector<Interval> taylor_coefficients(Op op, Interval x, Interval b, int count);

Model apply(Op op, const Model& a, const Model& b, int limit);
std::vector<Model> evaluate(const Space& space, const Tape& tape, const std::vector<Model>& inputs);

}  // namespace kernel
