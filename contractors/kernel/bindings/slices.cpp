// Looking up the cells of a tube at given times. Bounds are only compared and copied, so they may be reversed.
#include "bindings/arrays.hpp"

using namespace nb::literals;

namespace kernel {
namespace {

// The hulls of runs of envelopes. Level k has those of aligned runs of 2^k, and is built when a run first needs it.
class Runs {
public:
    Runs(const Interval* cells, std::size_t slices, std::size_t columns) : cells_(cells), slices_(slices), columns_(columns) {}

    // Joins the envelopes from `first` up to, and without, `stop` to `out`.
    void join(std::size_t first, std::size_t stop, Interval* out) {
        for (std::size_t level = 0; first < stop; ++level, first /= 2, stop /= 2) {
            if (stop - first <= short_run) {
                for (; first < stop; ++first) join_row(row(level, first), out);
                return;
            }
            if (first % 2) join_row(row(level, first++), out);
            if (stop % 2) join_row(row(level, --stop), out);
            if (levels_.size() == level) build();
        }
    }

private:
    static constexpr std::size_t short_run = 8;

    const Interval* row(std::size_t level, std::size_t k) const {
        return level ? levels_[level - 1].data() + k * columns_ : cells_ + (2 * k + 1) * columns_;
    }

    void join_row(const Interval* from, Interval* out) const {
        for (std::size_t j = 0; j < columns_; ++j) out[j] |= from[j];
    }

    void build() {
        const std::size_t below = levels_.size(), count = slices_ >> (below + 1);
        std::vector<Interval> level(count * columns_, Interval::empty());
        for (std::size_t k = 0; k < 2 * count; ++k) join_row(row(below, k), level.data() + k / 2 * columns_);
        levels_.push_back(std::move(level));
    }

    const Interval* const cells_;
    const std::size_t slices_, columns_;
    std::vector<std::vector<Interval>> levels_;
};

NewArray<double> tube_bounds(const Boxes& instants, const Boxes& cells, const Boxes& times) {
    const Rounding rounding;
    const Interval* gates = intervals(instants, {any});
    const std::size_t count = instants.shape(0);
    require(cells.ndim() == 3 && cells.shape(0) + 1 == 2 * count && cells.shape(2) == 2, "a tube needs a cell for each gate and each slice");
    require(times.ndim() == 2 && times.shape(1) == 2, "the times must be a list of intervals");
    const std::size_t columns = cells.shape(1), slices = count - 1;
    const auto *rows = reinterpret_cast<const Interval*>(cells.data()), *wanted = reinterpret_cast<const Interval*>(times.data());
    auto result = allocate<double>({times.shape(0), columns, 2});

    // The slices chain from the start to the end, so every time of the span is in one whose hull it meets.
    std::vector<double> latest(count), earliest(count);
    for (std::size_t k = 0; k < count; ++k) latest[k] = k ? std::max(latest[k - 1], gates[k].hi) : gates[k].hi;
    for (std::size_t k = count; k-- > 0;) earliest[k] = k < slices ? std::min(earliest[k + 1], gates[k].lo) : gates[k].lo;
    Runs runs(rows, slices, columns);
    Interval* out = intervals(result);
    for (std::size_t b = 0; b < times.shape(0); ++b, out += columns) {
        const auto [lo, hi] = wanted[b];
        const std::size_t gate = lo == hi ? std::lower_bound(latest.begin(), latest.end() - 1, lo) - latest.begin() : 0;
        if (!slices || (lo == hi && gates[gate].lo == lo && gates[gate].hi == lo)) {
            std::copy_n(rows + 2 * gate * columns, columns, out);
            continue;
        }
        // An envelope holds at its own ends, so an interval does not need a slice that it only touches.
        const std::size_t first = std::upper_bound(latest.begin() + 1, latest.end() - 1, lo) - latest.begin() - 1;
        const std::size_t last = std::lower_bound(earliest.begin() + 1, earliest.end() - 1, hi) - earliest.begin() - 1;
        std::fill_n(out, columns, Interval::empty());
        runs.join(std::min(first, last), std::max(first, last) + 1, out);
    }
    return result;
}

}  // namespace

void bind_slices(nb::module_& module) { module.def("tube_bounds", tube_bounds, "instants"_a, "cells"_a, "times"_a); }

}  // namespace kernel
