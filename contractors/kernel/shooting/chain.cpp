#include "shooting/chain.hpp"

namespace kernel {

void Chain::enclose(Interval wanted, const Interval* offsets, Interval* states, Interval* forms) const {
    const std::size_t n = shape.states, shared = shape.shared, outer = shape.outer();
    std::fill_n(states, n, Interval::empty());
    std::fill_n(forms, n * outer, Interval::empty());
    const bool forward = times[0] < times[1];
    const double near = forward ? wanted.lo : wanted.hi, far = forward ? wanted.hi : wanted.lo;
    const auto before = [forward](double p, double q) { return forward ? p < q : q < p; };
    std::vector<Interval> own(n * shape.own());
    std::size_t k = std::upper_bound(times + 1, times + shape.count, near, before) - times - 1;
    for (; k < shape.count; ++k) {
        const Interval part = wanted & (Interval::point(times[k]) | Interval::point(times[k + 1]));
        if (part.is_empty()) break;
        pipes[k]->enclose(part, own.data());
        const Interval *start = offsets + shared - 1 + k * n, *node = &nodes[k * n * outer];
        for (std::size_t i = 0; i < n; ++i) {
            const Interval *form = &own[i * shape.own()], *slopes = form + shared;
            Interval sum{0, 0};
            for (std::size_t j = 1; j < shared; ++j) sum += form[j] * offsets[j - 1];
            for (std::size_t m = 0; m < n; ++m) sum += slopes[m] * start[m];
            states[i] |= form[0] + sum;
            for (std::size_t j = 0; j < outer; ++j) {
                Interval entry{0, 0};
                for (std::size_t m = 0; m < n; ++m) entry += slopes[m] * node[m * outer + j];
                forms[i * outer + j] |= j < shared ? form[j] + entry : entry;
            }
        }
        if (!before(times[k + 1], far)) break;
    }
}

}  // namespace kernel
