// Every operation of a tape, on models.
#include "arithmetic/elementary.hpp"
#include "models/model.hpp"

namespace kernel {
namespace {

constexpr double argument_share = 0.05;  // of excess in the range of a function's argument

Interval integer(int n) { return Interval::point(n); }

// f(a) from the Taylor polynomial of f at the middle of x, which holds the values of a. The series may go beyond the
// order of the models, since the products fold its high terms into the remainder or, in the Chebyshev basis, the rest.
Model compose(Op op, const Model& a, Interval x, Interval b, int limit) {
    const bool is_taylor = a.space->basis == Basis::TAYLOR;
    const Interval middle = Interval::point(x.centre()), offsets = x - middle;
    const int most = is_taylor ? limit + 3 : 2 * limit + 3;
    const std::vector<Interval> series = taylor_coefficients(op, middle, b, most + 1);
    int last = 1;
    double power = 1, largest = 0;
    for (int m = 0; m <= most; ++m, power *= offsets.magnitude()) {
        largest = std::max(largest, series[m].magnitude() * power);
        if (series[m].magnitude() * power > 0x1p-54 * largest) last = std::max(m, 1);
    }

    // The error is f_(last + 1)(y) u^(last + 1), and its derivative is (last + 1) f_(last + 1)(z) u^last, with y and z
    // in x. If that coefficient keeps its sign, the error is monotone on either side of the middle.
    const Interval next = taylor_coefficients(op, x, b, last + 2).back();
    Interval error = next * pown(offsets, last + 1);
    if (!next.contains(0)) {
        Interval ends = zero;
        for (const Interval end : {Interval::point(x.lo), Interval::point(x.hi)}) {
            Interval sum = zero;
            for (int m = last; m >= 0; --m) sum = sum * (end - middle) + series[m];
            ends |= apply(op, end, b) - sum;
        }
        error &= ends;
    }

    // What Horner's rule has at level m is multiplied by u^m later, so its high powers matter no more.
    const Model u = shifted(a, -middle);
    Model sum(*a.space, series[last]);
    for (int m = last - 1; m >= 0; --m)
        sum = shifted(multiply(sum, u, is_taylor ? std::clamp(limit + 2 - m, 0, limit) : limit), series[m]);
    return shifted(std::move(sum), error);
}

// |x| - w x is convex, and for |w| <= 1 it is least at 0. With the slope of the chord, both ends are equally high.
Model absolute(const Model& a) {
    const Interval x = range(a, argument_share);
    if (!x.is_bounded() || x.lo >= 0 || x.hi <= 0) return combine({{x.hi <= 0 ? -one : one, &a}});
    const Interval w = Interval::point(std::max(-1.0, std::min(1.0, (x.hi + x.lo) / x.width())));
    return shifted(combine({{w, &a}}), {0, std::max(((one - w) * Interval::point(x.hi)).hi, ((one + w) * Interval::point(-x.lo)).hi)});
}

// The greater of two is (a + b + |a - b|) / 2, and the lesser has the other sign.
Model extreme(const Model& a, const Model& b, bool is_greater) {
    const Model difference = combine({{one, &a}, {-one, &b}});
    const Interval x = range(difference, argument_share), half = Interval::point(0.5);
    if (x.lo >= 0 || x.hi <= 0) return (x.lo >= 0) == is_greater ? a : b;
    const Model distance = absolute(difference);
    return combine({{half, &a}, {half, &b}, {is_greater ? half : -half, &distance}});
}

// Within a right angle of a fixed direction, the angle is that direction's plus atan(cross / dot). The box of x and y
// is convex and avoids the cut, so no multiple of 2 pi comes in.
Model angle(const Model& y, const Model& x, Interval y0, Interval x0, int limit) {
    const Model cross = combine({{x0, &y}, {-y0, &x}}), dot = combine({{x0, &x}, {y0, &y}});
    if (!(range(dot, argument_share).lo > 0)) return Model(*x.space, Interval::entire());
    const Model slope = apply(Op::DIV, cross, dot, limit);
    return shifted(apply(Op::ATAN, slope, slope, limit), atan2(y0, x0));
}

Model power(const Model& a, std::int64_t exponent, int limit) {
    if (exponent <= 1) return exponent ? a : Model(*a.space, one);
    const Model root = power(a, exponent / 2, limit), square = multiply(root, root, limit);
    return exponent % 2 ? multiply(square, a, limit) : square;
}

// An operation that is no polynomial. On a wide range its plain interval may be the better model.
Model function(Op op, const Model& a, const Model& b, int limit) {
    const Interval x = range(a, argument_share), y = is_binary(op) ? range(b, argument_share) : x;
    const Grade regularity = grade(op, x, y);
    const Model plain(*a.space, regularity == Grade::DOUBTFUL ? Interval::entire() : apply(op, x, y));
    if (regularity != Grade::SMOOTH || !x.is_bounded() || !y.is_bounded() || a.degree + b.degree == 0) return plain;
    const auto curved = [&] {
        if (op == Op::ATAN2) return angle(a, b, Interval::point(x.centre()), Interval::point(y.centre()), limit);
        if (op != Op::POW || b.degree == 0) return compose(op, a, x, y, limit);
        const Model exponent = multiply(b, function(Op::LOG, a, a, limit), limit);
        return function(Op::EXP, exponent, exponent, limit);
    }();
    return curved.remainder < plain.remainder ? curved : plain;
}

}  // namespace

std::vector<Interval> taylor_coefficients(Op op, Interval x, Interval b, int count) {
    std::vector<Interval> f{apply(op, x, b)};
    f.push_back(partials(op, x, b, f[0]).by_a);
    const Interval exponent = op == Op::SQRT ? Interval::point(0.5) : op == Op::LOG ? zero : b;
    for (int m = 1; m + 1 < count; ++m) {
        const Interval k = integer(m), next = integer(m + 1);
        Interval sum = zero;
        switch (op) {
        case Op::EXP: f.push_back(f[m] / next); break;
        case Op::SIN:
        case Op::COS: f.push_back(-f[m - 1] / (k * next)); break;
        case Op::SINH:
        case Op::COSH: f.push_back(f[m - 1] / (k * next)); break;
        case Op::TAN:
        case Op::TANH:  // f' = 1 + f^2, or 1 - f^2
            for (int j = 0; j <= m; ++j) sum += f[j] * f[m - j];
            f.push_back((op == Op::TAN ? sum : -sum) / next);
            break;
        case Op::ATAN:  // (1 + x^2) f'' = -2 x f'; and f is the imaginary part of log(1 + i x), which bounds it
            sum = -(two * k * x * f[m] + integer(m - 1) * f[m - 1]) / (next * (one + sqr(x)));
            f.push_back(sum & within((pown(sqrt(f[1]), m + 1) / next).hi));
            break;
        case Op::ASIN:
        case Op::ACOS:  // (1 - x^2) f'' = x f'
            f.push_back((k * integer(2 * m - 1) * x * f[m] + sqr(integer(m - 1)) * f[m - 1]) * sqr(f[1]) / (k * next));
            break;
        default: f.push_back(f[m] * (exponent - k) / (next * x));  // x f'' = (exponent - 1) f'
        }
    }
    f.resize(count, zero);
    return f;
}

Model apply(Op op, const Model& a, const Model& b, int limit) {
    if (!a.is_known() || !b.is_known()) return Model(*a.space, Interval::entire());
    switch (op) {
    case Op::ADD: return combine({{one, &a}, {one, &b}});
    case Op::SUB: return combine({{one, &a}, {-one, &b}});
    case Op::NEG: return combine({{-one, &a}});
    case Op::MUL: return multiply(a, b, limit);
    case Op::SQR: return multiply(a, a, limit);
    case Op::DIV:
    case Op::QUOTIENT: return multiply(a, function(Op::POWN, b, Model(*a.space, -one), limit), limit);
    case Op::ABS: return absolute(a);
    case Op::MIN:
    case Op::MAX: return extreme(a, b, op == Op::MAX);
    case Op::POWN:
        if (is_exponent(b.rough_range()) && b.terms[0] >= 0) return power(a, std::int64_t(b.terms[0]), limit);
        [[fallthrough]];
    default: return function(op, a, b, limit);
    }
}

std::vector<Model> evaluate(const Space& space, const Tape& tape, const std::vector<Model>& inputs) {
    std::vector<Model> values, outputs;
    values.reserve(tape.code.size());
    for (const auto [op, a, b] : tape.code)
        values.push_back(op == Op::INPUT      ? inputs[a]
                         : op == Op::CONSTANT ? Model(space, tape.constants[a])
                                              : apply(op, values[a], values[b], space.order));
    for (const int output : tape.outputs) outputs.push_back(values[output]);
    return outputs;
}

}  // namespace kernel
