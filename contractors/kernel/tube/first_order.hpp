// First-order loops over the cells of a tube: gate, envelope, gate and so on, each of `states` intervals.
// Everything here needs upward rounding, and returns false if no trajectory is left.
#pragma once

#include <functional>

#include "tape/tape.hpp"

namespace kernel {

struct Cells {
    const Interval* instants;  // one for each gate; two neighbours that overlap may be in either order
    Interval* values;
    std::size_t slices, states;

    Interval* gate(std::size_t k) const { return values + 2 * k * states; }
    Interval* envelope(std::size_t k) const { return values + (2 * k + 1) * states; }
};

// Encloses a function on [0, 1], given its values at both ends and an interval that holds its derivative.
Interval bridge(Interval entry, Interval exit, Interval change);

// CtcDeriv: the derivative of each state stays in `slopes`, which has one row for each slice.
bool contract_derivative(Cells cells, const Interval* slopes);

// Differential inequalities for x' = field(reals, t, x), from the first gate to the last or the other way.
bool contract_barriers(const Tape& field, const Interval* reals, Cells cells, bool forward,
                       const std::function<bool()>& must_stop);

}  // namespace kernel
