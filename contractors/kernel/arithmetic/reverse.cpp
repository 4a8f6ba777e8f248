// The backward step of each operation: what its value says about its operands.
#include "arithmetic/constants.hpp"
#include "arithmetic/elementary.hpp"

namespace kernel {
namespace {

// The x in `within` with x y = product for some y in `other`. The two signs of y give two pieces.
Interval factor(Interval product, Interval other, Interval within) {
    if (!other.contains(0)) return within & (product / other);
    if (product.contains(0)) return within;
    return (within & (product / Interval{other.lo, 0})) | (within & (product / Interval{0, other.hi}));
}

// The x in `within` that lie in `positive` or in `-negative`.
Interval either_sign(Interval positive, Interval negative, Interval within) {
    return (within & positive) | (within & -negative);
}
Interval either_sign(Interval size, Interval within) { return either_sign(size, size, within); }

// Narrows a to the union of the branches n pi + even and (n + shift) pi + odd, for even and odd n. Branch n must
// enclose a set that lies in [(n - 1) pi, (n + 1) pi], and below that of branch n + 1.
Interval periodic(Interval a, Interval even, Interval odd, double shift) {
    if (even.is_empty()) return Interval::empty();
    const auto branch = [=](double n) { return is_odd(n) ? times(n + shift, pi) + odd : times(n, pi) + even; };
    // Below 2^52 the counts are exact. The branches before the first one tried lie outside a, and the loops stop
    // after a few, since branch n + 1 lies beyond n pi.
    if (std::abs(a.lo) < 0x1p52) {
        double n = std::floor((Interval::point(a.lo) / pi).lo) - 1;
        while (branch(n).hi < a.lo) ++n;
        a.lo = std::max(a.lo, branch(n).lo);
    }
    if (std::abs(a.hi) < 0x1p52) {
        double n = std::ceil((Interval::point(a.hi) / pi).hi) + 1;
        while (branch(n).lo > a.hi) --n;
        a.hi = std::min(a.hi, branch(n).hi);
    }
    return a;
}

Interval reverse_wave(Op op, Interval value, Interval a) {
    // The image decides the two cheap cases, also where doubles are too sparse to tell branches apart.
    const Interval image = apply(op, a, a);
    if ((image & value).is_empty()) return Interval::empty();
    if (value.lo <= image.lo && image.hi <= value.hi) return a;
    const Interval angle = op == Op::SIN ? asin(value) : op == Op::COS ? acos(value) : atan(value);
    return periodic(a, angle, op == Op::TAN ? angle : -angle, op == Op::COS);
}

Interval reverse_pown(Interval value, Interval a, double n) {
    if (n == 0) return value.contains(1) ? a : Interval::empty();
    a = is_odd(n) ? either_sign(root(value, n), root(-value, n), a) : either_sign(root(value, n), a);
    return n < 0 && a.is_zero() ? Interval::empty() : a;
}

void reverse_pow(Interval value, Interval& a, Interval& b) {
    // Either a = 0 < b and the value is 0, or a > 0 and b log a = log value.
    const bool at_zero = a.contains(0) && value.contains(0) && b.hi > 0;
    const Interval log_value = log(value), log_a = factor(log_value, b, log(a));
    Interval base = log_value.is_empty() ? log_value : a & exp(log_a), exponent = factor(log_value, log_a, b);
    if (!(base.hi > 0) || exponent.is_empty()) base = exponent = Interval::empty();
    a = at_zero ? base | zero : base;
    b = at_zero ? exponent | (b & nonnegative) : exponent;
}

// The angle of (x, y) lies in `angle`, within the first quadrant.
void reverse_quadrant(Interval angle, Interval& y, Interval& x) {
    angle &= {0, half_pi.hi};
    y &= nonnegative, x &= nonnegative;
    if (angle.is_empty() || y.is_empty() || x.is_empty()) return void(y = x = Interval::empty());
    // y = x tan(angle), except on the axis x = 0, where any y will do.
    const bool upright = angle.hi == half_pi.hi;
    Interval slope = tan({std::min(angle.lo, half_pi.lo), std::min(angle.hi, half_pi.lo)});
    if (upright) slope.hi = infinity;
    y &= upright ? Interval{mul_down(x.lo, slope.lo), infinity} : x * slope;
    x = factor(y, slope, x);
    if (x.is_empty() || y.is_empty() || (x.is_zero() && y.is_zero())) y = x = Interval::empty();
}

void reverse_atan2(Interval value, Interval& y, Interval& x) {
    Interval all_y = Interval::empty(), all_x = Interval::empty();
    for (const bool below : {false, true}) {
        for (const bool left : {false, true}) {
            const Interval angle = below ? -value : value;
            Interval part_y = below ? -y : y, part_x = left ? -x : x;
            reverse_quadrant(left ? pi - angle : angle, part_y, part_x);
            if (below && part_y.is_zero()) continue;  // the axis y = 0 belongs to the upper half
            all_y |= below ? -part_y : part_y;
            all_x |= left ? -part_x : part_x;
        }
    }
    y = all_y, x = all_x;
}

// Both operands are at least the minimum, and one of them is equal to it.
void reverse_min(Interval value, Interval& a, Interval& b) {
    const Interval above{value.lo, infinity};
    a &= b.lo > value.hi ? value : above;
    b &= a.lo > value.hi ? value : above;
}

void narrow(Op op, Interval value, Interval& a, Interval& b) {
    switch (op) {
        case Op::ADD: a &= value - b, b &= value - a; break;
        case Op::SUB: a &= value + b, b &= a - value; break;
        case Op::MUL: a = factor(value, b, a), b = factor(value, a, b); break;
        case Op::NEG: a &= -value; break;
        case Op::SQR: a = either_sign(sqrt(value), a); break;
        case Op::DIV:
        case Op::QUOTIENT:
            b = factor(a, value, b), a &= value * b;
            if (op == Op::DIV && b.is_zero()) b = Interval::empty();
            break;
        case Op::POWN: a = is_exponent(b) ? reverse_pown(value, a, b.lo) : a; break;
        case Op::POW: reverse_pow(value, a, b); break;
        case Op::ATAN2: reverse_atan2(value, a, b); break;
        case Op::MIN: reverse_min(value, a, b); break;
        case Op::MAX: a = -a, b = -b, reverse_min(-value, a, b), a = -a, b = -b; break;
        case Op::SQRT: a &= apply(Op::SQR, value & nonnegative, value); break;
        case Op::EXP: a &= log(value); break;
        case Op::LOG: a = a.hi > 0 ? a & exp(value) : Interval::empty(); break;
        case Op::SIN:
        case Op::COS:
        case Op::TAN: a = reverse_wave(op, value, a); break;
        case Op::ASIN: a &= apply(Op::SIN, value & Interval{-half_pi.hi, half_pi.hi}, value); break;
        case Op::ACOS: a &= apply(Op::COS, value & Interval{0, pi.hi}, value); break;
        case Op::ATAN:
            // No double lies between half_pi.lo and pi/2.
            if (value.lo > half_pi.lo || value.hi < -half_pi.lo) a = Interval::empty();
            if (std::abs(value.lo) <= half_pi.lo) a &= {tan(Interval::point(value.lo)).lo, infinity};
            if (std::abs(value.hi) <= half_pi.lo) a &= {-infinity, tan(Interval::point(value.hi)).hi};
            break;
        case Op::SINH: a &= asinh(value); break;
        case Op::COSH: a = either_sign(acosh(value), a); break;
        case Op::TANH: a &= atanh(value); break;
        case Op::ABS: a = either_sign(value & nonnegative, a); break;
        default: break;
    }
}

}  // namespace

void reverse(Op op, Interval value, Interval& a, Interval& b) {
    const bool binary = is_binary(op);
    const auto alive = [&] { return has_reals(a) && (!binary || has_reals(b)); };
    if (has_reals(value) && alive()) {
        narrow(op, value, a, b);
        if (alive()) return;
    }
    a = Interval::empty();
    if (binary) b = a;
}

}  // namespace kernel
