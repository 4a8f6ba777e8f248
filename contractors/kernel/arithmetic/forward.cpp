// The image of a box under each operation.
#include "arithmetic/elementary.hpp"

namespace kernel {

Interval operator/(Interval a, Interval b) {
    if (a.is_empty() || b.is_empty() || b.is_zero()) return Interval::empty();
    if (b.lo < 0) {
        if (b.hi > 0) return a.is_zero() ? zero : Interval::entire();
        a = -a, b = -b;
    }
    // Now b >= 0. Dividing by +0 gives the infinite limit, and neither 0/0 nor inf/inf can occur.
    const double nearest = std::abs(b.lo);
    return {div_down(a.lo, a.lo < 0 ? nearest : b.hi), a.hi / (a.hi > 0 ? nearest : b.hi)};
}

Interval apply(Op op, Interval a, Interval b) {
    if (!has_reals(a) || (is_binary(op) && !has_reals(b))) return Interval::empty();
    switch (op) {
        case Op::ADD: return a + b;
        case Op::SUB: return a - b;
        case Op::MUL: return a * b;
        case Op::NEG: return -a;
        case Op::SQR: return sqr(a);
        case Op::DIV: return a / b;
        case Op::QUOTIENT: return a.contains(0) && b.contains(0) ? Interval::entire() : a / b;
        case Op::POWN: return is_exponent(b) ? pown(a, b.lo) : Interval::entire();
        case Op::POW: return pow(a, b);
        case Op::ATAN2: return atan2(a, b);
        case Op::MIN: return {std::min(a.lo, b.lo), std::min(a.hi, b.hi)};
        case Op::MAX: return {std::max(a.lo, b.lo), std::max(a.hi, b.hi)};
        case Op::SQRT: return sqrt(a);
        case Op::EXP: return exp(a);
        case Op::LOG: return log(a);
        case Op::SIN: return sin(a);
        case Op::COS: return cos(a);
        case Op::TAN: return tan(a);
        case Op::ASIN: return asin(a);
        case Op::ACOS: return acos(a);
        case Op::ATAN: return atan(a);
        case Op::SINH: return sinh(a);
        case Op::COSH: return cosh(a);
        case Op::TANH: return tanh(a);
        case Op::ABS: return abs(a);
        default: return Interval::entire();
    }
}

}  // namespace kernel
