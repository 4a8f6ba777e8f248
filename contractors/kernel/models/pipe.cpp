#include "models/pipe.hpp"

namespace kernel {

Model polynomial_at(const std::vector<Model>& coefficients, Interval u) {
    std::vector<Multiple> parts;
    parts.reserve(coefficients.size());
    Interval power{1, 1};
    for (const Model& coefficient : coefficients) parts.push_back({power, &coefficient}), power = power * u;
    return combine(parts.data(), parts.size());
}

std::vector<Model> ModelPipe::enclose(Interval times, std::size_t state) const {
    std::vector<Model> ends;
    if (steps.empty()) return ends;
    const double near = forward ? times.lo : times.hi, far = forward ? times.hi : times.lo;
    const auto before = [this](double p, double q) { return forward ? p < q : q < p; };
    std::size_t k = std::upper_bound(knots.begin() + 1, knots.end() - 1, near, before) - knots.begin() - 1;
    for (; k < steps.size(); ++k) {
        const Interval start = Interval::point(knots[k]), part = times & (start | Interval::point(knots[k + 1]));
        if (part.is_empty()) break;
        const std::vector<Model>& coefficients = steps[k].states[state];
        const Interval u = (part - start) * Interval::point(1 / steps[k].unit);  // the unit is a power of two
        if (u.width() < 1e-12) ends.push_back(polynomial_at(coefficients, u));
        else {
            // A polynomial leaves its chord by at most an eighth of the squared length times its second derivative.
            // The remainders grow with u, so they stay below their own chord.
            double bend = 0;
            for (std::size_t m = coefficients.size(); m-- > 2;) bend = bend * u.magnitude() + double(m * (m - 1)) * coefficients[m].norm;
            for (const double end : {u.lo, u.hi})
                ends.push_back(shifted(polynomial_at(coefficients, Interval::point(end)), within(bend * u.width() * u.width() / 8)));
        }
        if (!before(knots[k + 1], far)) break;
    }
    return ends;
}

}  // namespace kernel
