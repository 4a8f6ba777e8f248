// One-sided bounds that use monotony. Everything here needs upward rounding.
#pragma once

#include "tape/tape.hpp"

namespace kernel {

// On a half-line, plain evaluation of x^3 - x gives inf - inf. Its slope is positive, so its least value is at the end.
class Extremes {
public:
    explicit Extremes(const Tape& tape);

    // An upper bound on the box of an output, or of minus it. Minus infinity if it is defined nowhere.
    double greatest(const Interval* box, std::size_t output, bool positive);

private:
    const Tape& tape_;
    std::vector<Interval> input_, value_, adjoint_, gradient_;
    std::vector<Grade> grade_;
};

}  // namespace kernel
