// One slice of a tube, seen in the direction of travel. Everything here needs upward rounding.
// The solutions are absolutely continuous, and the signals are measurable, so nothing here asks for smoothness.
#pragma once
#include "tube/first_order.hpp"

namespace kernel {

// The bounds of the states: at the entry, on the slice, and at the exit.
struct Crossing {
    std::vector<Interval> entry, envelope, exit;
    explicit Crossing(std::size_t states) : entry(states), envelope(states), exit(states) {}
};

// Each method narrows a crossing, and returns false if no solution makes it.
class Slice {
public:
    Slice(const Tape& field, const Interval* reals, std::size_t signals);

    void move_to(Interval entry_time, Interval exit_time, const Interval* signals);

    // DynBasic: evaluate the field and apply CtcDeriv, in turn. Picard's operator first bounds a loose envelope.
    bool basic(Crossing& crossing);
    // DynCID: the hull of DynBasic on eight pieces of each component of the entry.
    bool cid(Crossing& crossing);
    // DynCIDGuess: guess the exit from the corners of the entry, then try to refute the strips beyond the guess.
    bool cid_guess(Crossing& crossing);
    // Differential inequalities: a bound moves no faster than the states beyond it could.
    bool faces(Crossing& crossing);

    // Encloses the rates on a box of states, and leaves that box in `input`.
    const std::vector<Interval>& rates(const std::vector<Interval>& states);

    const Tape& field;
    const std::size_t states, time;  // `time` is its place among the inputs
    std::vector<Interval> input;
    Interval start, length;  // the length is negative on the way back

private:
    void picard(Crossing& crossing);

    std::vector<Interval> value_, rates_, box_, reached_;
    Crossing part_, hull_;
};

}  // namespace kernel
