#include <optional>

#include "tube/zonotope.hpp"

namespace kernel {

std::ptrdiff_t sweep_slices(const Tape& field, const Interval* reals, Cells cells, const Sweep& how, const std::function<bool()>& must_stop) {
    const std::size_t n = cells.states;
    Slice slice(field, reals, cells.columns - n);
    Crossing crossing(n);
    std::optional<Zonotope> zonotope;
    if (how.method == Method::ZONOTOPE) zonotope.emplace(slice, cells.slices, how.generators);
    for (std::size_t count = 0; count < cells.slices; ++count) {
        if (count % 16 == 0 && must_stop()) return std::ptrdiff_t(count);
        const std::size_t k = how.forward ? count : cells.slices - 1 - count, from = k + !how.forward, to = k + how.forward;
        slice.move_to(cells.instants[from], cells.instants[to], cells.envelope(k) + n);
        std::copy_n(cells.gate(from), n, crossing.entry.begin());
        std::copy_n(cells.envelope(k), n, crossing.envelope.begin());
        std::copy_n(cells.gate(to), n, crossing.exit.begin());
        const bool is_crossed = how.method == Method::BASIC       ? slice.basic(crossing)
                                : how.method == Method::CID       ? slice.cid(crossing)
                                : how.method == Method::CID_GUESS ? slice.cid_guess(crossing)
                                                                  : slice.faces(crossing) && zonotope->cross(crossing) && slice.basic(crossing);
        if (!is_crossed) return -1;
        const double gained = std::max(gain(cells.gate(to), crossing.exit.data(), n), gain(cells.envelope(k), crossing.envelope.data(), n));
        std::copy_n(crossing.entry.begin(), n, cells.gate(from));
        std::copy_n(crossing.envelope.begin(), n, cells.envelope(k));
        std::copy_n(crossing.exit.begin(), n, cells.gate(to));
        if (gained < how.least_gain) return std::ptrdiff_t(count);
    }
    return std::ptrdiff_t(cells.slices);
}

}  // namespace kernel
