// First-order loops over the cells of a tube: gate, envelope, gate and so on, each of `columns` intervals.
// The first `states` of those have a derivative; the others are signals, which are only read.
// Everything here needs upward rounding, and returns false if no trajectory is left.
#pragma once

#include <functional>

#include "tape/tape.hpp"

namespace kernel {

struct Cells {
    const Interval* instants;  // one for each gate; two neighbours that overlap may be in either order
    Interval* values;
    std::size_t slices, states, columns;

    Interval* gate(std::size_t k) const { return values + 2 * k * columns; }
    Interval* envelope(std::size_t k) const { return values + (2 * k + 1) * columns; }
};

// Encloses a function on [0, 1], given its values at both ends and an interval that holds its derivative.
Interval bridge(Interval entry, Interval exit, Interval change);

// CtcDeriv: the derivative of each state stays in `slopes`, which has one row for each slice.
bool contract_derivative(Cells cells, const Interval* slopes);

// Equations that every solution satisfies, with the inputs of the field. The first ones give the algebraic `unknowns`.
// With one or two phases, the inclusion test follows those where it can. Otherwise they have barriers like the rest.
struct Algebra {
    const Tape* equations;
    std::vector<int> unknowns;
    int phases;
};

// Differential inequalities for x' = field(reals, t, x), from the first gate to the last or the other way.
bool contract_barriers(const Tape& field, const Algebra& algebra, const Interval* reals, Cells cells, bool forward,
                       const std::function<bool()>& must_stop);

enum class Method { BASIC, CID, CID_GUESS, ZONOTOPE };

struct Sweep {
    Method method;
    bool forward;
    double least_gain;       // stop after a slice that has lost less of its width
    std::size_t generators;  // of the zonotope, for each signal
};

// Applies a slice contractor from one end of the tube on. Returns the number of slices after which it went on, or -1.
std::ptrdiff_t sweep_slices(const Tape& field, const Interval* reals, Cells cells, const Sweep& how, const std::function<bool()>& must_stop);

}  // namespace kernel
