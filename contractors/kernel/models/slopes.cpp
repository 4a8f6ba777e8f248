// The field's slopes near the path. In affine models, what cancels between the terms of a derivative stays cancelled.
#include "arithmetic/elementary.hpp"
#include "models/series.hpp"

namespace kernel {

// A term on a piece of the path. By Taylor's theorem at the middle, what is not affine is bounded by `bend` for the
// constant terms and by `slope` for the others.
Model Series::form(int c, double first, Interval length) const {
    const std::vector<Model>& series = terms_[c].series;
    const int d = space_.variables, count = std::min<int>(series.size(), std::max(order_, 1));
    const Interval halves = length * Interval::point(0.5), middles = Interval::point(first) + halves;
    const double middle = middles.hi, half = halves.hi, slack = middles.width() + halves.width(), reach = half + slack, far = middle + reach;
    std::vector<double> terms(d + 2);
    double rest = 0, size = 0, speed = 0, bend = 0, varying = 0, slope = 0;
    for (int k = count - 1; k >= 0; --k) {
        const Model& a = series[k];
        terms[d + 1] = terms[d + 1] * middle + terms[0];
        for (int j = 0; j <= d; ++j) terms[j] = terms[j] * middle + (j == 0 || a.degree ? a.terms[j] : 0);
        rest = rest * middle + (a.above(1) + a.remainder);
        bend = bend * far + speed, speed = speed * far + size, size = size * far + a.norms[0];
        slope = slope * far + varying, varying = varying * far + (a.above(0) + a.remainder);
    }
    terms[d + 1] *= half;
    rest += (bend * reach + slope) * reach + speed * slack + terms_[c].tail;
    return Model(affine_, 1, std::move(terms), rest + rounding_error(size + varying + speed * half, 2 * count + 1));
}

// A term moves from its value on the path by at most `distance`, which the partial derivatives pass on.
bool Series::widen(int c, double first, Interval length) {
    const Term& term = program_.terms[c];
    Track& track = terms_[c];
    track.values = Interval::entire();
    if (term.rule != Rule::NONE) {
        const Track &a = terms_[term.a], &b = terms_[term.b];
        track.values = apply(term.op, a.values, b.values);
        if (term.rule >= Rule::DIV && term.varies && grade(term.op, a.values, b.values) > Grade::KINKED) return false;
        const Partials slopes = partials(term.op, a.values, b.values, track.values);
        track.distance = (slopes.by_a * within(a.distance) + slopes.by_b * within(b.distance)).hi;
    }
    if (!track.is_operand) return true;
    track.form = form(c, first, length);
    track.form->remainder += track.distance;
    track.values &= track.form->rough_range();
    if (track.values.width() < 2 * track.form->remainder) track.form = Model(affine_, track.values);
    return true;
}

void Series::differentiate(int c) {
    const Term& term = program_.terms[c];
    Track& track = terms_[c];
    const Track &a = terms_[term.a], &b = terms_[term.b];
    const Partials plain = partials(term.op, a.values, b.values, track.values);
    Model by[2] = {Model(affine_, plain.by_a), Model(affine_, plain.by_b)};
    const auto improve = [&by](int side, Model better) {
        if (better.remainder < by[side].remainder) by[side] = std::move(better);
    };
    switch (term.rule) {
    case Rule::MUL: improve(0, *b.form); [[fallthrough]];
    case Rule::SCALE: improve(1, *a.form); break;
    case Rule::SQR: improve(0, combine({{two, &*a.form}})); break;
    case Rule::DIV:
        improve(0, apply(Op::DIV, Model(affine_, one), *b.form, 1));
        improve(1, multiply(combine({{-one, &*track.form}}), by[0], 1));
        break;
    case Rule::SQRT: improve(0, apply(Op::DIV, Model(affine_, Interval::point(0.5)), *track.form, 1)); break;
    case Rule::CHAIN:
        improve(0, *terms_[term.by_a].form);
        if (term.by_b >= 0) improve(1, *terms_[term.by_b].form);
        break;
    default: break;
    }
    track.slopes.resize(dropped_.size());
    for (std::size_t j = 0; j < track.slopes.size(); ++j) {
        Product products[2];
        Multiple multiples[2];
        int count = 0;
        for (int side = 0; side <= int(is_binary(term.op)); ++side)
            if (const auto& slopes = (side ? b : a).slopes; !slopes.empty() && slopes[j])
                multiples[count] = {by[side].rough_range(), &*slopes[j]}, products[count++] = {&by[side], &*slopes[j], 1};
        if (!count) continue;
        const bool is_constant = products[0].a->degree + products[count - 1].a->degree == 0;
        track.slopes[j] = is_constant ? combine(multiples, count) : sum_products(products, count, 1);
    }
}

std::vector<Model> Series::bound_slopes(double first, Interval length, const std::vector<double>& distances) {
    const std::size_t n = distances.size();
    for (std::size_t i = 0; i < n; ++i) {
        Track& state = terms_[program_.time + 1 + i];
        state.distance = distances[i];
        state.slopes.resize(n);
        state.slopes[i] = Model(affine_, length * Interval::point(unit_));
    }
    for (const int c : moving_) {
        const Term& term = program_.terms[c];
        if (term.auxiliary) terms_[c].form = apply(term.op, *terms_[term.a].form, *terms_[term.b].form, 1);
        else if (!widen(c, first, length)) return {};
    }
    for (const int c : moving_)
        if (const Term& term = program_.terms[c]; term.varies && !term.auxiliary && term.rule != Rule::NONE) differentiate(c);
    std::vector<Model> slopes;
    slopes.reserve(n * n);
    for (const int rate : program_.rates)
        for (std::size_t j = 0; j < n; ++j) {
            const auto& row = terms_[rate].slopes;
            slopes.push_back(row.empty() || !row[j] ? Model(affine_, zero) : *row[j]);
            if (!slopes.back().is_known()) return {};
        }
    return slopes;
}

}  // namespace kernel
