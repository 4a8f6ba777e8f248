// Validated integration of x' = f(reals, t, x) from a box of starts. Everything here needs upward rounding.
#pragma once

#include <functional>
#include <string>

#include "tape/tape.hpp"

namespace kernel {

// A stretch of time with one field. On a rough one its constants may vary with time within their intervals, which
// only steps of order zero allow for.
struct Stage {
    const Tape& field;
    Interval end;
    bool rough;
};

// The starts are z = (reals, states). Those named in `columns` are the unknowns: the result is affine in their
// offsets from `centre`. Each of the others is one fixed number somewhere in its interval.
struct Launch {
    std::vector<Stage> stages;
    std::vector<Interval> box;
    std::vector<int> columns;  // increasing
    std::vector<double> centre;
    Interval start;
    bool forward;
    bool affine;                   // the caller's promise that the Jacobian does not depend on the unknowns
    double growth_limit;           // stop once perturbations have grown this much
    std::vector<Interval> limits;  // stop once a state has certainly left its interval
    std::function<bool()> must_stop;
};

enum class Outcome { ARRIVED, GROWN, ESCAPED, TOO_WIDE, STALLED, UNDEFINED, TOO_LONG, STOPPED };

// For every start in the box, exactly one solution exists as far as the flowpipe reaches.
struct Flowpipe {
    struct Step {
        Interval start;
        double unit;  // the polynomial's variable is (t - start) / unit
        std::size_t block, first, terms;
        bool has_range;  // the forms over the whole step follow the coefficients
    };

    // A form (c, J) for each state: at every time in `times`, the solution from the centre lies in c, and
    // the slope between any two solutions lies in J. Times beyond the reach are left out.
    void enclose(Interval times, Interval* forms) const;

    // Adds a block. One array for all steps would be copied again and again as it grows.
    Interval* extend(std::size_t count) { return stored += count, blocks.emplace_back(count).data(); }

    std::size_t states, width;  // a form has `width` = 1 + columns entries
    bool forward;
    Outcome outcome = Outcome::ARRIVED;
    std::vector<Step> steps;
    std::vector<double> knots;  // step k covers the times from knots[k] to knots[k + 1]
    std::vector<std::vector<Interval>> blocks;  // of coefficients
    std::size_t stored = 0;  // intervals in the blocks
    Interval last_time;  // the end; empty if a later step than the first was cut short
    std::vector<Interval> last_forms;
    double trusted;  // the last knot at which the enclosure was not mostly overestimation
};

// The vector paths that this processor can run, best first.
std::vector<std::string> available_paths();

// Throws std::invalid_argument for a path that is not available.
Flowpipe integrate(const Launch& launch, const std::string& path);

namespace portable { Flowpipe integrate(const Launch& launch); }
namespace avx2 { Flowpipe integrate(const Launch& launch); }
namespace avx512 { Flowpipe integrate(const Launch& launch); }

}  // namespace kernel
