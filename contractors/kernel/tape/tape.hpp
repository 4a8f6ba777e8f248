// A flat list of operations, and its evaluation on boxes. Everything here needs upward rounding.
#pragma once

#include <vector>

#include "arithmetic/operations.hpp"

namespace kernel {

// `a` and `b` are earlier instructions. For INPUT and CONSTANT, `a` is a position among the inputs or constants.
struct Instruction {
    Op op;
    int a, b;
};

class Tape {
public:
    // Throws std::invalid_argument unless every index is in range.
    Tape(std::vector<Instruction> code, std::vector<Interval> constants, std::vector<int> outputs, int inputs);

    // Encloses the value of every instruction.
    void evaluate(const Interval* input, Interval* value) const;

    // The worst grade among each instruction and those that it reads.
    void grades(const Interval* value, Grade* worst) const;

    // One forward-backward pass of HC4 for "output k lies in ranges[k]". False if no point is left.
    bool revise(const Interval* ranges, Interval* input, Interval* value) const;

    std::vector<Instruction> code;
    std::vector<Interval> constants;
    std::vector<int> outputs;
    int inputs;
};

// Carries affine forms through a tape. A form is a row (c, j_1, ..., j_N) that stands for c + j . s.
class Lineariser {
public:
    explicit Lineariser(const Tape& tape);

    // If input i lies in box[i] and in forms[i] at some s, then output k lies in row k of `result` at that s.
    void operator()(const Interval* const* forms, const Interval* box, int width, Interval* result);

private:
    const Tape& tape_;
    std::vector<Interval> input_, value_;
    std::vector<Partials> partials_;
    std::vector<Grade> grade_;
};

// The largest share of its width that an interval has lost. To gain a finite bound counts as 1. To move the finite
// bound of a half-line counts as nothing, since that can go on until overflow. Nor do widths up to `negligible` count.
double gain(const Interval* before, const Interval* after, std::size_t count, double negligible = 0);

}  // namespace kernel
