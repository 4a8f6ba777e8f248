// A field rewritten for Taylor recurrences.
#pragma once

#include "tape/tape.hpp"

namespace kernel {

// The recurrence that gives a term's coefficients above order zero.
enum class Rule : std::uint8_t {
    NONE,      // an input or a constant
    ADD, SUB, NEG, MUL, SQR, DIV, SQRT,
    SCALE,     // a times b, where a does not move
    WEIGHTED,  // locally linear, with the partial derivatives as weights
    CHAIN      // c' = by_a a' + by_b b', where by_a and by_b are terms too
};

struct Term {
    Op op;
    Rule rule;
    int a, b;
    int by_a = -1, by_b = -1;
    bool moves = false;     // with time
    bool varies = false;    // with the states or the unknown reals
    bool auxiliary = true;  // only a CHAIN reads it, so it needs no tangent
};

// The first terms are the tape's inputs: reals, time, states.
struct Program {
    Program(const Tape& field, const std::vector<int>& columns);

    std::vector<Term> terms;
    std::vector<Interval> constants;
    std::vector<int> rates;  // the term of each state's derivative
    int time;
};

}  // namespace kernel
