// Validated integration of x' = f(reals, t, x) in model arithmetic. Everything here needs upward rounding.
#pragma once

#include "flow/flow.hpp"
#include "models/model.hpp"

namespace kernel {

// All but the first five members are hints. A state's *spread* is how much it varies with the variables.
struct ModelLaunch {
    const Tape& field;
    std::vector<Model> starts;  // the reals, then the states
    Interval start, end;
    bool forward;
    bool has_ellipsoid;
    double tolerance;   // of the error of one step, as a share of the spread
    double floor;       // an error of one step that is small enough whatever the spread
    double resolution;  // terms below this share of the spread are not stored
    double give_up;     // stop once a remainder is this share of the spread
    double most_bytes;
    std::function<bool()> must_stop;
};

// At each point of [-1, 1]^d, from any starts in their models, exactly one solution exists as far as the pipe reaches.
struct ModelPipe {
    // The states are polynomials in (t - start) / unit, whose coefficients are models in the Taylor basis.
    struct Step {
        double unit;
        std::vector<std::vector<Model>> states;
    };

    // For those of `times` that are within the reach, a state lies on the straight lines between these corners.
    struct Corner {
        Interval time;
        Model value;
    };
    std::vector<Corner> corners(Interval times, std::size_t state) const;

    // At each of `times` that is middle + w radius for a w in [-1, 1], a state lies in first + w second.
    std::pair<Model, Model> chord(Interval times, double middle, double radius, std::size_t state) const;

    const Space* space;
    bool forward;
    Outcome outcome = Outcome::ARRIVED;
    std::vector<Step> steps;
    std::vector<double> knots;                // step k covers the times from knots[k] to knots[k + 1]
    std::vector<double> spreads, remainders;  // estimates of each state's largest
    double trusted;                           // the last knot at which the remainders were small beside the spreads
    double strain = 0;                        // by what factor the order's limit has exceeded the tolerance, at most
    std::size_t bytes = 0;
};

// The value of a polynomial with these coefficients.
Model polynomial_at(const std::vector<Model>& coefficients, Interval u);

ModelPipe integrate(const ModelLaunch& launch);

}  // namespace kernel
