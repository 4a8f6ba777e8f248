// The field along a path that is a polynomial in time with polynomial coefficients. It all needs upward rounding.
#pragma once

#include <functional>
#include <optional>

#include "flow/program.hpp"
#include "models/model.hpp"

namespace kernel {

// The path's variable is u = (t - start) / unit. It follows the solutions closely, but is exactly what its floats say.
// Along it, each term of the field is its Taylor polynomial in u, whose coefficients lie in models, plus a *tail*.
class Series {
public:
    Series(const Space& space, const Tape& field, const std::vector<Model>& reals);

    // Builds the path from states without remainders. Coefficient k of a rate keeps the degree limits[k].
    // False if the field may be undefined at the start, or if it must stop.
    bool expand(double start, double unit, const std::vector<Model>& states, const std::vector<int>& limits,
                const std::function<bool()>& must_stop);

    // Bounds the tails for u in [0, length]. False if the field may be undefined there.
    // With `is_hint` they leave out what a kink adds anyway while it passes through the family, and are no bounds.
    bool bound_tails(double length, bool is_hint);

    // Once the tails are bounded: the path's derivative by u is unit times the field, up to the sum of these two.
    // `degree_defect` leaves out the orders in time below `first`.
    double degree_defect(int state, double u, int first = 0) const;
    double time_defect(int state) const { return std::abs(unit_) * terms_[program_.rates[state]].tail; }

    // The slopes of the field between the path and any states within `distances` of it, by rows and times unit and
    // length. They are affine models with one more variable, which runs from -1 to 1 as u runs over the piece from
    // `first` to first + length. Nothing unless the field is Lipschitz there.
    std::vector<Model> bound_slopes(double first, Interval length, const std::vector<double>& distances);

    bool has_kinks() const { return has_kinks_; }
    const std::vector<Model>& path(int state) const { return terms_[program_.time + 1 + state].series; }
    double dropped(int state, int k) const { return dropped_[state][k]; }  // from coefficient k + 1 of the path

private:
    struct Track {
        std::vector<Model> series;  // a steady term has one coefficient
        std::vector<Model> inverse;  // the factor that ends the recurrence of a DIV or SQRT
        Interval weights[2];         // of a WEIGHTED term
        bool is_operand = false;     // some partial derivative reads it
        bool is_argument = false;    // of an operation that is no polynomial
        Interval first;              // the values at the start
        std::vector<double> sizes;   // of the coefficients, times the powers of the length
        double tail = 0, distance = 0;
        Interval values;
        std::optional<Model> form;                // on a piece
        std::vector<std::optional<Model>> slopes;  // by each state that it depends on
    };

    bool begin(int c, int limit);
    Model coefficient(int c, int k, int limit);
    void convolve(int a, int b, int first, int last, int k, double weight);
    double tail(int c, bool is_hint) const;
    double composed_tail(int c) const;
    Model form(int c, double first, Interval length) const;
    bool widen(int c, double first, Interval length);
    void differentiate(int c);

    const Space& space_;
    const Program program_;
    const Model zero_;
    std::vector<Track> terms_;
    std::vector<int> moving_;
    std::vector<std::vector<double>> dropped_;
    std::vector<Product> products_;
    const Space affine_;
    double unit_ = 1;
    int order_ = 0;
    bool has_kinks_ = false;
};

}  // namespace kernel
