// Bounds on forms over a box that linear rows cut. Everything here needs upward rounding.
#pragma once

#include <vector>

#include "arithmetic/interval.hpp"

namespace kernel {

// The points s of a bounded box at which each form of `rows` meets its range. The dual simplex method in floats
// finds multipliers, and intervals turn any multipliers into a bound. Objectives come by the thousand and each is near
// the last, so each starts from the last one's basis.
class Polytope {
public:
    Polytope(const Interval* rows, const Interval* ranges, std::size_t count, std::vector<Interval> box);

    std::size_t dimension() const { return box_.size(); }
    bool is_empty() const { return is_empty_; }  // true only if proved

    // Encloses each of `count` forms.
    void ranges(const Interval* forms, std::size_t count, Interval* result) const;

    // A hint: a point at which `direction . s` is greatest.
    std::vector<double> vertex(const double* direction) const;

private:
    class Basis;

    // Encloses a form, given a multiplier for each of the constraints `chosen`.
    Interval enclose(const Interval* form, const std::vector<std::size_t>& chosen, const std::vector<double>& multipliers) const;

    std::vector<Interval> box_;
    // Constraint k is slopes_[k] . s in bounds_[k]. The first ones are the faces of the box.
    std::vector<double> slopes_;
    std::vector<Interval> bounds_;
    // The same in floats, with s_j divided by scale_[j] and constraint k by norms_[k].
    std::vector<double> scale_, norms_, scaled_;
    bool is_empty_ = false;
};

}  // namespace kernel
