// Hansen and Sengupta's operator for g(parameters, y) = 0, as in Scott and Barton's Corollary 4.1.
// Everything here needs upward rounding.
#pragma once

#include "tape/tape.hpp"

namespace kernel {

// The `unknowns` are inputs of the tape, one for each of its first outputs. All other inputs are parameters.
class Implicit {
public:
    Implicit(const Tape& tape, std::vector<int> unknowns);

    // Narrows the box around the zeros of all outputs, by HC4 and the operator. False if there are none.
    bool narrow(Interval* box);

    // The inclusion test. If it passes, a region that holds the box's unknowns has exactly one zero for each value of
    // the parameters, and none on its boundary. Then those zeros' enclosure replaces the unknowns.
    bool include(Interval* box);

    const std::vector<int> unknowns;

private:
    // Sets `image_`, which holds every zero in the box. False if the operator says nothing.
    bool apply(const Interval* box, bool intersect);
    bool precondition();

    const Tape& tape_;
    const std::size_t n_;
    Lineariser linearise_;
    std::vector<Interval> seeds_, forms_, inverse_, rows_, offsets_, image_, region_, values_, zeros_;
    std::vector<const Interval*> seed_rows_;
    std::vector<double> work_;
};

// The interval with a margin on each side, which is a share of its width and a little more.
inline Interval inflated(Interval x, double share) {
    const double margin = share * x.width() + 1e-14 * x.magnitude() + 1e-200;
    return x + Interval{-margin, margin};
}

inline bool is_interior(Interval inner, Interval outer) { return outer.lo < inner.lo && inner.hi < outer.hi; }

}  // namespace kernel
