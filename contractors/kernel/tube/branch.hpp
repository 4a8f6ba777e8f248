// Follows the algebraic states y of a solution through one step of the barriers, after Scott and Barton.
//
// Let the inclusion test pass for a region around the start of y, with the other states x in a box as parameters. The
// region has no zero on its boundary, and y is continuous. So while x stays in its box, y stays in the test's image.
#pragma once

#include "tape/implicit.hpp"
#include "tube/first_order.hpp"

namespace kernel {

class Branch {
public:
    Branch(const Tape& field, const Algebra& algebra, bool forward);

    bool narrow(Interval* box) { return implicit_.narrow(box); }

    // Takes the inputs at the start of a step.
    void start(const Interval* box);

    // The box has the times of a step, and bounds that x keeps. If the test passes, sets bounds that y then keeps.
    bool follow(Interval* box, double step);

private:
    bool enclose_a_priori(Interval times, double step);

    const Tape& field_;
    const int phases_, first_;  // the first input that is a state
    const bool forward_;
    Implicit implicit_;
    std::vector<Interval> start_, trial_, values_;
    std::vector<int> differential_;
    bool is_regular_ = false;
};

}  // namespace kernel
