#include "models/pipe.hpp"

namespace kernel {

Model polynomial_at(const std::vector<Model>& coefficients, Interval u) {
    std::vector<Multiple> parts;
    parts.reserve(coefficients.size());
    Interval power{1, 1};
    for (const Model& coefficient : coefficients) parts.push_back({power, &coefficient}), power = power * u;
    return combine(parts.data(), parts.size());
}

std::vector<ModelPipe::Corner> ModelPipe::corners(Interval times, std::size_t state) const {
    std::vector<Corner> ends;
    if (steps.empty()) return ends;
    const double near = forward ? times.lo : times.hi, far = forward ? times.hi : times.lo;
    const auto before = [this](double p, double q) { return forward ? p < q : q < p; };
    std::size_t k = std::upper_bound(knots.begin() + 1, knots.end() - 1, near, before) - knots.begin() - 1;
    for (; k < steps.size(); ++k) {
        const Interval start = Interval::point(knots[k]), part = times & (start | Interval::point(knots[k + 1]));
        if (part.is_empty()) break;
        const std::vector<Model>& coefficients = steps[k].states[state];
        const Interval u = (part - start) * Interval::point(1 / steps[k].unit);  // the unit is a power of two
        if (u.width() < 1e-12) ends.push_back({part, polynomial_at(coefficients, u)});
        else {
            // A polynomial leaves its chord by at most an eighth of the squared length times its second derivative.
            // The remainders grow with u, so they stay below their own chord.
            double bend = 0;
            for (std::size_t m = coefficients.size(); m-- > 2;) bend = bend * u.magnitude() + double(m * (m - 1)) * coefficients[m].norm;
            const Interval sag = within(bend * u.width() * u.width() / 8), unit = Interval::point(steps[k].unit);
            for (const Interval end : {Interval::point(u.lo), Interval::point(u.hi)})
                ends.push_back({start + end * unit, shifted(polynomial_at(coefficients, end), sag)});
        }
        if (!before(knots[k + 1], far)) break;
    }
    return ends;
}

// Any two polynomials will do, if the remainder covers their distance from each corner.
std::pair<Model, Model> ModelPipe::chord(Interval times, double middle, double radius, std::size_t state) const {
    std::vector<Corner> ends = corners(times, state);
    const Model zero(*space, {0, 0});
    if (ends.size() < 2) return {ends.empty() ? Model(*space, Interval::entire()) : std::move(ends[0].value), zero};
    const Interval one{1, 1}, half{0.5, 0.5}, rising = forward ? half : -half;
    Model first = combine({{half, &ends.back().value}, {half, &ends[0].value}});
    Model second = combine({{rising, &ends.back().value}, {-rising, &ends[0].value}});
    first.remainder = second.remainder = 0;
    double distance = 0;
    for (const Corner& end : ends) {
        const Interval w = radius > 0 ? (end.time - Interval::point(middle)) / Interval::point(radius) : Interval{-1, 1};
        distance = std::max(distance, combine({{one, &end.value}, {-one, &first}, {-w, &second}}).magnitude());
    }
    return {shifted(std::move(first), within(distance)), std::move(second)};
}

}  // namespace kernel
