#include "flow/flow.hpp"

#include <stdexcept>

namespace kernel {
namespace {

// a s for bounded a and s. Nearly always s >= 0, and then two of the four corners are ruled out.
inline Interval times_offset(Interval a, Interval s) {
    if (s.lo < 0) return a * s;
    return {mul_down(a.lo, a.lo < 0 ? s.hi : s.lo), a.hi * (a.hi < 0 ? s.lo : s.hi)};
}

// A bound that has overflowed may be a NaN.
void join(const Interval* values, std::size_t count, Interval* hull) {
    for (std::size_t i = 0; i < count; ++i) hull[i] |= values[i].is_bounded() ? values[i] : Interval::entire();
}

void join_polynomials(const Interval* coefficients, std::size_t terms, Interval s, std::size_t size, Interval* hull) {
    constexpr std::size_t chunk = 8;  // independent Horner chains hide each other's latency
    for (std::size_t i = 0; i < size; i += chunk) {
        const std::size_t count = std::min(chunk, size - i);
        Interval sum[chunk] = {};
        for (std::size_t j = terms; j-- > 0;) {
            const Interval* term = coefficients + j * size + i;
            for (std::size_t c = 0; c < count; ++c) {
                const Interval product = times_offset(sum[c], s);
                sum[c] = {add_down(product.lo, term[c].lo), product.hi + term[c].hi};
            }
        }
        join(sum, count, hull + i);
    }
}

}  // namespace

void Flowpipe::enclose(Interval times, Interval* forms) const {
    const std::size_t size = states * width;
    if (steps.empty()) {
        // The reach is the first knot alone. The starts hold there only if it is the instant of the start itself.
        const bool reached = times.contains(knots[0]), exact = last_time.lo == last_time.hi;
        for (std::size_t i = 0; i < size; ++i)
            forms[i] = !reached ? Interval::empty() : exact ? last_forms[i] : Interval::entire();
        return;
    }
    if (last_time.lo <= times.lo && times.hi <= last_time.hi) {
        std::copy(last_forms.begin(), last_forms.end(), forms);
        return;
    }
    std::fill_n(forms, size, Interval::empty());
    const double near = forward ? times.lo : times.hi, far = forward ? times.hi : times.lo;
    const auto before = [this](double p, double q) { return forward ? p < q : q < p; };
    std::size_t k = std::upper_bound(knots.begin() + 1, knots.end() - 1, near, before) - knots.begin() - 1;
    for (; k < steps.size(); ++k) {
        const Step& step = steps[k];
        const Interval part = times & (Interval::point(knots[k]) | Interval::point(knots[k + 1]));
        if (part.is_empty()) break;
        const Interval* own = blocks[step.block].data() + step.first;
        if (step.has_range && part.contains(knots[k]) && part.contains(knots[k + 1])) join(own + step.terms * size, size, forms);
        else join_polynomials(own, step.terms, (part - step.start) / Interval::point(step.unit), size, forms);
        if (!before(knots[k + 1], far)) break;
    }
}

std::vector<std::string> available_paths() {
    std::vector<std::string> paths;
#if defined(__x86_64__)
    const bool fused = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (fused && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl"))
        paths.push_back("avx512");
    if (fused) paths.push_back("avx2");
#endif
    paths.push_back("portable");
    return paths;
}

Flowpipe integrate(const Launch& launch, const std::string& path) {
    static const std::vector<std::string> paths = available_paths();
    if (std::find(paths.begin(), paths.end(), path) == paths.end())
        throw std::invalid_argument("this processor has no vector path named " + path);
#if defined(__x86_64__)
    // A row of slopes has an entry for each state and unknown real. Wider vectors only cost time if four lanes hold it.
    // Without unknowns, the lanes hold steps.
    const std::size_t states = launch.stages[0].field.outputs.size();
    const auto& columns = launch.columns;
    const auto unknown_reals = std::lower_bound(columns.begin(), columns.end(), int(launch.box.size() - states)) - columns.begin();
    if (path == "avx512" && (columns.empty() || states + unknown_reals > 4)) return avx512::integrate(launch);
    if (path != "portable") return avx2::integrate(launch);
#endif
    return portable::integrate(launch);
}

}  // namespace kernel
