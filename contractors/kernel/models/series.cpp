#include "models/series.hpp"

#include <numeric>

#include "arithmetic/elementary.hpp"

namespace kernel {
namespace {

using Sizes = std::vector<double>;

constexpr std::size_t slow_pairs = 4000;  // beside a product of so many, a look at the clock costs nothing

// A power whose exponent is no constant becomes exp(b log a), which agrees with it wherever that is defined.
Tape with_constant_exponents(const Tape& tape) {
    std::vector<Instruction> code;
    std::vector<int> lines, outputs;
    const auto write = [&code](Op op, int a, int b) { return code.push_back({op, a, b}), int(code.size()) - 1; };
    for (const auto [op, a, b] : tape.code)
        if (is_leaf(op)) lines.push_back(write(op, a, b));
        else if (op != Op::POW || tape.code[b].op == Op::CONSTANT) lines.push_back(write(op, lines[a], lines[b]));
        else lines.push_back(write(Op::EXP, write(Op::MUL, lines[b], write(Op::LOG, lines[a], 0)), 0));
    for (const int output : tape.outputs) outputs.push_back(lines[output]);
    return Tape(code, tape.constants, outputs, tape.inputs);
}

double total(const Sizes& a, std::size_t first = 0) { return std::accumulate(a.begin() + first, a.end(), 0.0); }

// Bounds the part of a product of two polynomials in time that is beyond their common order.
double overflow(const Sizes& a, const Sizes& b) {
    double sum = 0, high = 0;
    for (std::size_t k = 1; k < a.size(); ++k) sum += a[k] * (high += b[a.size() - k]);
    return sum;
}

}  // namespace

Series::Series(const Space& space, const Tape& field, const std::vector<Model>& reals)
    : space_(space), program_(with_constant_exponents(field), {}), zero_(space, zero), terms_(program_.terms.size()),
      dropped_(program_.rates.size()), affine_(space.variables + 1, 1, Basis::TAYLOR, "portable") {
    for (int c = 0; c < int(terms_.size()); ++c) {
        const Term& term = program_.terms[c];
        Track& track = terms_[c];
        if (term.moves) {
            moving_.push_back(c);
            has_kinks_ |= term.rule == Rule::WEIGHTED;
            if (term.rule == Rule::NONE || ((term.rule < Rule::MUL || term.rule == Rule::SCALE) && !term.auxiliary)) continue;
            terms_[term.a].is_operand = terms_[term.b].is_operand = true;
            if (term.by_a >= 0) terms_[term.by_a].is_operand = true;
            if (term.by_b >= 0) terms_[term.by_b].is_operand = true;
            if (term.rule < Rule::DIV || term.auxiliary) continue;
            track.is_operand = terms_[term.b].is_argument = true, terms_[term.a].is_argument |= term.rule != Rule::DIV;
            continue;
        }
        if (term.rule == Rule::NONE) track.series = {term.op == Op::INPUT ? reals[c] : Model(space, program_.constants[term.a])};
        else track.series = {apply(term.op, terms_[term.a].series[0], terms_[term.b].series[0], space.order)};
        track.first = track.values = range(track.series[0], 1e-3);
        track.form = form(c, 0, zero);
    }
}

bool Series::expand(double start, double unit, const std::vector<Model>& states, const std::vector<int>& limits,
                    const std::function<bool()>& must_stop) {
    const bool is_slow = space_.pairs.size() > slow_pairs;
    unit_ = unit, order_ = int(limits.size());
    // Products hold pointers to the coefficients, which therefore must not move.
    for (const int c : moving_) terms_[c].series.clear(), terms_[c].series.reserve(order_ + 1);
    std::vector<Model>& time = terms_[program_.time].series;
    time = {Model(space_, Interval::point(start)), Model(space_, Interval::point(unit))};
    time.resize(order_ + 1, zero_);
    for (std::size_t i = 0; i < states.size(); ++i) terms_[program_.time + 1 + i].series.push_back(states[i]), dropped_[i].clear();

    for (int k = 0; k < order_; ++k) {
        for (const int c : moving_)
            if ((is_slow && must_stop()) || (k == 0 && !begin(c, limits[0]))) return false;
            else if (k > 0 && program_.terms[c].rule != Rule::NONE) terms_[c].series.push_back(coefficient(c, k, limits[k]));
        for (std::size_t i = 0; i < states.size(); ++i) {
            const std::vector<Model>& rate = terms_[program_.rates[i]].series;
            Model next = combine({{Interval::point(unit) / Interval::point(k + 1), k < int(rate.size()) ? &rate[k] : &zero_}});
            next.truncate(limits[k]);
            dropped_[i].push_back(std::exchange(next.remainder, 0));
            terms_[program_.time + 1 + i].series.push_back(std::move(next));
        }
    }
    return true;
}

bool Series::begin(int c, int limit) {
    const Term& term = program_.terms[c];
    Track& track = terms_[c];
    if (term.rule != Rule::NONE) {
        const Model &a = terms_[term.a].series[0], &b = terms_[term.b].series[0];
        const auto inverse = [&](double numerator, const Model& of) { return apply(Op::DIV, Model(space_, Interval::point(numerator)), of, limit); };
        if (term.rule == Rule::DIV) track.inverse = {inverse(1, b)};
        track.series.push_back(term.rule == Rule::DIV ? multiply(a, track.inverse[0], limit) : apply(term.op, a, b, limit));
        if (term.rule == Rule::SQRT) track.inverse = {inverse(0.5, track.series[0])};
        if (term.rule == Rule::WEIGHTED) {
            const Partials slopes = partials(term.op, terms_[term.a].first, terms_[term.b].first, Interval::entire());
            track.weights[0] = Interval::point(slopes.by_a.centre()), track.weights[1] = Interval::point(slopes.by_b.centre());
        }
    }
    track.first = track.is_argument ? range(track.series[0], 0.05) : track.series[0].rough_range();
    return track.series[0].is_known();
}

// Lists weight a_j b_(k - j) for j from `first` to `last`, without the coefficients that a steady term lacks. The weight 0
// stands for j / k.
void Series::convolve(int a, int b, int first, int last, int k, double weight) {
    const std::vector<Model>&left = terms_[a].series, &right = terms_[b].series;
    for (int j = std::max(first, k + 1 - int(right.size())); j <= last && j < int(left.size()); ++j)
        products_.push_back({&left[j], &right[k - j], weight ? weight : double(j) / k});
}

// The recurrences are those of flow/series.inc.
Model Series::coefficient(int c, int k, int limit) {
    const Term& term = program_.terms[c];
    const Track& track = terms_[c];
    const auto at = [&](int operand) { return program_.terms[operand].moves ? &terms_[operand].series[k] : &zero_; };
    const auto sum = [&] { return products_.empty() ? zero_ : sum_products(products_.data(), products_.size(), limit); };
    const auto square = [&](int of, int first) {
        convolve(of, of, first, (k - 1) / 2, k, 2);
        if (k % 2 == 0) convolve(of, of, k / 2, k / 2, k, 1);
    };
    products_.clear();
    switch (term.rule) {
    case Rule::SCALE: return multiply(terms_[term.a].series[0], *at(term.b), limit);
    case Rule::WEIGHTED: return combine({{track.weights[0], at(term.a)}, {track.weights[1], at(term.b)}});
    case Rule::MUL: return convolve(term.a, term.b, 0, k, k, 1), sum();
    case Rule::SQR: return square(term.a, 0), sum();
    case Rule::DIV:
    case Rule::SQRT:
        term.rule == Rule::DIV ? convolve(term.b, c, 1, k, k, 1) : square(c, 1);
        return multiply(track.inverse[0], apply(Op::SUB, *at(term.a), sum(), limit), limit);
    case Rule::CHAIN:
        convolve(term.a, term.by_a, 1, k, k, 0);
        if (term.by_b >= 0) convolve(term.b, term.by_b, 1, k, k, 0);
        return sum();
    default: return apply(term.op, *at(term.a), *at(term.b), limit);
    }
}

bool Series::bound_tails(double length, bool is_hint) {
    for (int c = 0; c < int(terms_.size()) && !program_.terms[c].auxiliary; ++c) {
        const Term& term = program_.terms[c];
        Track& track = terms_[c];
        track.sizes.assign(order_ + 1, 0.0);
        double power = 1;
        for (std::size_t k = 0; k < track.series.size(); ++k, power *= length) track.sizes[k] = track.series[k].magnitude() * power;
        // Only the path has a coefficient of the highest order, and that is its tail.
        track.tail = track.sizes.back();
        track.sizes.pop_back();
        if (!term.moves) continue;
        if (term.rule != Rule::NONE) track.tail = tail(c, is_hint);
        if (!(track.tail + total(track.sizes) < infinity)) return false;
        track.values = track.first + within(total(track.sizes, 1) + track.tail);
        if (track.is_argument) track.values &= form(c, 0, Interval::point(length)).rough_range();
        if (track.is_argument && term.rule != Rule::NONE) track.values &= apply(term.op, terms_[term.a].values, terms_[term.b].values);
    }
    return true;
}

// The operands are A = P + S and B = Q + T, with tails S and T, and the result's polynomial is R.
double Series::tail(int c, bool is_hint) const {
    const Term& term = program_.terms[c];
    const Track &a = terms_[term.a], &b = terms_[term.b], &r = terms_[c];
    const Grade regularity = term.rule < Rule::DIV ? Grade::SMOOTH : grade(term.op, a.values, b.values);
    if (regularity > Grade::KINKED) return infinity;
    switch (term.rule) {
    case Rule::NEG: return a.tail;
    case Rule::ADD:
    case Rule::SUB: return a.tail + b.tail;
    case Rule::DIV:  // A / B - R = (S - (Q R - P) - T R) / B
        return (a.tail + overflow(b.sizes, r.sizes) + b.tail * total(r.sizes)) / b.values.mignitude();
    case Rule::SQRT: {  // sqrt(A) - R = (S - (R R - P)) / (sqrt(A) + R)
        const double least = (sqrt(a.values) + r.first + within(total(r.sizes, 1))).lo;
        return least > 0 ? (a.tail + overflow(r.sizes, r.sizes)) / least : infinity;
    }
    case Rule::WEIGHTED: {  // from the start, it changes by slope (A - A(0)), and R by weight (P - A(0)); likewise for B
        const bool is_free = is_hint && total(a.sizes, 1) + total(b.sizes, 1) < 0.1 * (a.first.width() + b.first.width());
        const auto share = [is_free](Interval slope, Interval weight, const Track& of) {
            return (is_free ? 0 : (slope - weight).magnitude() * total(of.sizes, 1)) + slope.magnitude() * of.tail;
        };
        const Partials slopes = partials(term.op, a.values, b.values, Interval::entire());
        return share(slopes.by_a, r.weights[0], a) + share(slopes.by_b, r.weights[1], b);
    }
    case Rule::CHAIN: return composed_tail(c);
    default: return overflow(a.sizes, b.sizes) + total(a.sizes) * b.tail + a.tail * b.values.magnitude();  // A B = P Q + P T + S B
    }
}

// With v = P - P(0), f(A) = f'(y) S + the sum of f_m(P(0)) v^m for m < order + f_order(z) v^order, and R is the part of
// that sum below the order. ATAN2 is the imaginary part of log(B + i A), so there v is complex.
double Series::composed_tail(int c) const {
    const Term& term = program_.terms[c];
    const Track &a = terms_[term.a], &b = terms_[term.b];
    const Interval x = a.values + within(a.tail), y = b.values + within(b.tail);
    if (grade(term.op, x, y) != Grade::SMOOTH) return infinity;
    const bool is_angle = term.op == Op::ATAN2;
    const std::vector<Interval> f = is_angle ? taylor_coefficients(Op::LOG, sqrt(sqr(x) + sqr(y)), y, order_ + 1)
                                             : taylor_coefficients(term.op, x, y, order_ + 1);
    Sizes v(order_);
    for (int k = 1; k < order_; ++k) v[k] = a.sizes[k] + (is_angle ? b.sizes[k] : 0);
    Sizes power = v;  // bounds v^m below the order, as `beyond` does the rest of it
    double sum = f[1].magnitude() * (a.tail + (is_angle ? b.tail : 0)), beyond = 0;
    for (int m = 2; m <= order_; ++m) {
        beyond = beyond * total(v) + overflow(power, v);
        for (int k = order_ - 1; k >= m - 1; --k) {
            power[k] = 0;
            for (int j = m - 1; j < k; ++j) power[k] += power[j] * v[k - j];
        }
        sum += f[m].magnitude() * beyond;
    }
    return sum;
}

double Series::degree_defect(int state, double u, int first) const {
    double sum = 0;
    for (int k = order_; k > 0; --k) sum = sum * u + (k > first ? k * dropped_[state][k - 1] : 0);
    return sum;
}

}  // namespace kernel
