// How regular each operation is on a box, and its slopes there.
#include "arithmetic/elementary.hpp"

namespace kernel {
namespace {

Grade smooth_if(bool condition, Grade otherwise) { return condition ? Grade::SMOOTH : otherwise; }

// For min(a, b).
Partials least_of(Interval a, Interval b) {
    if (a.hi <= b.lo) return {one, zero};
    if (b.hi <= a.lo) return {zero, one};
    return {{0, 1}, {0, 1}};
}

// 1 / sqrt(1 - a^2). The second form of 1 - a^2 is the tighter one near the edges.
Interval asin_slope(Interval a) {
    const Interval size = abs(a);
    return one / sqrt((one - sqr(size)) & ((one - size) * (one + size)));
}

// The derivatives over the interior of the domain. By the mean value theorem along each axis in turn, they hold the
// slopes. They are empty if the box has no such point.
Partials derivatives(Op op, Interval a, Interval b, Interval value) {
    switch (op) {
        case Op::ADD: return {one, one};
        case Op::SUB: return {one, -one};
        case Op::MUL: return {b, a};
        case Op::NEG: return {-one, zero};
        case Op::SQR: return {a + a, zero};
        case Op::DIV:
        case Op::QUOTIENT: return {one / b, -value / b};
        case Op::POWN:
            if (!is_exponent(b)) return {Interval::entire(), Interval::entire()};
            // For n < 0, a^n and 1/a peak at the same end, and n - 1 need not be a double.
            return {b.lo == 0 ? zero : b * (b.lo < 0 ? value / a : pown(a, b.lo - 1)), zero};
        case Op::POW: return {b * pow(a, b - one), a.hi > 0 ? value * log(a) : zero};
        case Op::ATAN2: {
            const Interval radius_squared = sqr(a) + sqr(b);
            return {b / radius_squared, -a / radius_squared};
        }
        case Op::MIN: return least_of(a, b);
        case Op::MAX: return least_of(-a, -b);
        case Op::SQRT: return {Interval::point(0.5) / value, zero};
        case Op::EXP: return {value, zero};
        case Op::LOG: return {one / a, zero};
        case Op::SIN: return {cos(a), zero};
        case Op::COS: return {-sin(a), zero};
        case Op::TAN: return {one + sqr(value), zero};
        case Op::ASIN: return {asin_slope(a), zero};
        case Op::ACOS: return {-asin_slope(a), zero};
        case Op::ATAN: return {one / (one + sqr(a)), zero};
        case Op::SINH: return {cosh(a), zero};
        case Op::COSH: return {sinh(a), zero};
        case Op::TANH: return {sqr(one / cosh(a)), zero};
        case Op::ABS: return {a.lo >= 0 ? one : a.hi <= 0 ? -one : signed_unit, zero};
        default: return {Interval::entire(), Interval::entire()};
    }
}

}  // namespace

Grade grade(Op op, Interval a, Interval b) {
    if (!has_reals(a) || (is_binary(op) && !has_reals(b))) return Grade::DOUBTFUL;
    switch (op) {
        case Op::DIV:
        case Op::QUOTIENT: return smooth_if(!b.contains(0), Grade::DOUBTFUL);
        case Op::POWN: return smooth_if(is_exponent(b) && (b.lo >= 0 || !a.contains(0)), Grade::DOUBTFUL);
        case Op::POW: return smooth_if(a.lo > 0, a.lo == 0 && b.lo > 0 ? Grade::CONTINUOUS : Grade::DOUBTFUL);
        // The cut y = 0 > x belongs to the upper half plane, so a box may rest on it from above.
        case Op::ATAN2: return smooth_if(!a.contains(0) || b.lo > 0 || (a.lo == 0 && b.hi < 0), Grade::DOUBTFUL);
        case Op::MIN:
        case Op::MAX: return smooth_if(a.hi <= b.lo || b.hi <= a.lo, Grade::KINKED);
        case Op::SQRT: return smooth_if(a.lo > 0, a.lo == 0 ? Grade::CONTINUOUS : Grade::DOUBTFUL);
        case Op::LOG: return smooth_if(a.lo > 0, Grade::DOUBTFUL);
        case Op::TAN: return smooth_if(tan(a).is_bounded(), Grade::DOUBTFUL);
        case Op::ASIN:
        case Op::ACOS: return smooth_if(a.magnitude() < 1, a.magnitude() == 1 ? Grade::CONTINUOUS : Grade::DOUBTFUL);
        case Op::ABS: return smooth_if(a.lo >= 0 || a.hi <= 0, Grade::KINKED);
        default: return Grade::SMOOTH;
    }
}

Partials partials(Op op, Interval a, Interval b, Interval value) {
    if (!has_reals(a) || (is_binary(op) && !has_reals(b))) return {Interval::entire(), Interval::entire()};
    const auto [by_a, by_b] = derivatives(op, a, b, value);
    return {has_reals(by_a) ? by_a : Interval::entire(), has_reals(by_b) ? by_b : Interval::entire()};
}

}  // namespace kernel
