// The states and the reals as centre + G e with |e| <= 1, carried from slice to slice. An input that may change at any
// time adds a generator on each slice, so nothing is wrapped in a box. Everything here needs upward rounding.
#pragma once
#include "tube/slice.hpp"

namespace kernel {

class Zonotope {
public:
    // It is to cross `slices` slices, with at most about `most` generators for each signal.
    Zonotope(Slice& slice, std::size_t slices, std::size_t most);

    // Narrows the exit. The crossing must follow the last one, and its envelope must hold every solution.
    bool cross(Crossing& crossing);

private:
    bool linearise(const Crossing& crossing);
    void restart(const Crossing& crossing);
    void advance();
    void absorb(std::size_t signal);
    std::size_t append();
    void measure();
    bool is_outdone(const Crossing& crossing) const;

    Interval slope(std::size_t state, std::size_t column) const { return forms_[state * width_ + 1 + column]; }

    Slice& slice_;
    const std::size_t n_;
    // The inputs that the forms have columns for: the states, the reals that the field reads, the signals, the time.
    std::vector<std::size_t> columns_;
    std::size_t d_, signals_, width_;
    std::size_t signal_stride_, error_stride_, crossed_ = 0;
    bool is_valid_ = false;
    Lineariser lineariser_;
    std::vector<Interval> seeds_, forms_, offsets_;
    std::vector<const Interval*> rows_;
    std::vector<std::vector<double>> generators_, moved_;  // a row for each state and real
    std::vector<std::size_t> open_;                        // the generator that each signal is adding to
    // The set is centre + G e + a box of radius `error`, which becomes generators now and then.
    std::vector<double> centre_, error_, radius_, next_centre_, next_error_, fresh_;
    std::vector<Interval> spread_, drift_, rest_, map_;
};

}  // namespace kernel
