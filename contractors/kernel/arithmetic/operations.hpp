// What the kernel knows about each operation. A unary one ignores its second operand. All need upward rounding.
#pragma once

#include <cstdint>

#include "arithmetic/interval.hpp"

namespace kernel {

enum class Op : std::int32_t {
    INPUT, CONSTANT,
    // Binary. QUOTIENT(a, b) is any v with b v = a, so every real when both are zero. The exponent of POWN is one
    // integer. POW is exp(b log a), and 0 for a = 0 < b. ATAN2(a, b) is the angle of the point (x, y) = (b, a).
    ADD, SUB, MUL, DIV, QUOTIENT, POWN, POW, ATAN2, MIN, MAX,
    // Unary.
    NEG, SQR, SQRT, EXP, LOG, SIN, COS, TAN, ASIN, ACOS, ATAN, SINH, COSH, TANH, ABS,
    COUNT
};

inline bool is_leaf(Op op) { return op <= Op::CONSTANT; }
inline bool is_binary(Op op) { return !is_leaf(op) && op < Op::NEG; }

// What is certain about an operation on the whole of a box, from best to worst.
enum class Grade : std::uint8_t {
    SMOOTH,      // equal on the box to a function that is analytic around it
    KINKED,      // Lipschitz, but abs, min or max may switch branch
    CONTINUOUS,  // defined, but the box may touch the edge of the domain
    DOUBTFUL     // perhaps undefined, many-valued or discontinuous somewhere
};

// Encloses the values of the operation where it is defined.
Interval apply(Op op, Interval a, Interval b);

// Narrows a and b, keeping every pair whose value is defined and lies in `value`.
void reverse(Op op, Interval value, Interval& a, Interval& b);

Grade grade(Op op, Interval a, Interval b);

// For any two points of the box, the values differ by (p da + q db) for some p in `by_a` and q in `by_b`.
// `value` is apply(op, a, b). Both are nonempty; they may be unbounded, and mean nothing at grade DOUBTFUL.
struct Partials {
    Interval by_a, by_b;
};
Partials partials(Op op, Interval a, Interval b, Interval value);

}  // namespace kernel
