// The operations on single intervals, which cross the boundary as their two bounds.
#include <nanobind/nanobind.h>
#include <nanobind/stl/pair.h>

#include "arithmetic/operations.hpp"
#include "arithmetic/rounding.hpp"
#include "arithmetic/split.hpp"

namespace nb = nanobind;
using namespace nb::literals;

namespace kernel {
namespace {

using Bounds = std::pair<double, double>;

// Python never sees -0. The test is on the bits, because the caller's mode may treat subnormals as zero.
double unsigned_zero(double x) { return to_bits(x) << 1 ? x : 0.0; }
Bounds bounds(Interval a) { return {unsigned_zero(a.lo), unsigned_zero(a.hi)}; }

// All arithmetic happens in other source files, so none can move out of the scope of the Rounding.
Bounds apply_scalar(Op op, double a_lo, double a_hi, double b_lo, double b_hi) {
    const Rounding rounding;
    return bounds(apply(op, {a_lo, a_hi}, {b_lo, b_hi}));
}

std::pair<Bounds, Bounds> reverse_scalar(Op op, double value_lo, double value_hi, double a_lo, double a_hi,
                                         double b_lo, double b_hi) {
    const Rounding rounding;
    Interval a{a_lo, a_hi}, b{b_lo, b_hi};
    reverse(op, {value_lo, value_hi}, a, b);
    return {bounds(a), bounds(b)};
}

Grade grade_scalar(Op op, double a_lo, double a_hi, double b_lo, double b_hi) {
    const Rounding rounding;
    return grade(op, {a_lo, a_hi}, {b_lo, b_hi});
}

std::pair<Bounds, Bounds> partials_scalar(Op op, double a_lo, double a_hi, double b_lo, double b_hi) {
    const Rounding rounding;
    const Interval a{a_lo, a_hi}, b{b_lo, b_hi};
    const auto [by_a, by_b] = partials(op, a, b, apply(op, a, b));
    return {bounds(by_a), bounds(by_b)};
}

}  // namespace

void bind_arithmetic(nb::module_& module) {
    nb::enum_<Op>(module, "Op", nb::is_arithmetic())
        .value("INPUT", Op::INPUT).value("CONSTANT", Op::CONSTANT)
        .value("ADD", Op::ADD).value("SUB", Op::SUB).value("MUL", Op::MUL).value("DIV", Op::DIV)
        .value("QUOTIENT", Op::QUOTIENT).value("POWN", Op::POWN).value("POW", Op::POW).value("ATAN2", Op::ATAN2)
        .value("MIN", Op::MIN).value("MAX", Op::MAX)
        .value("NEG", Op::NEG).value("SQR", Op::SQR).value("SQRT", Op::SQRT).value("EXP", Op::EXP)
        .value("LOG", Op::LOG).value("SIN", Op::SIN).value("COS", Op::COS).value("TAN", Op::TAN)
        .value("ASIN", Op::ASIN).value("ACOS", Op::ACOS).value("ATAN", Op::ATAN)
        .value("SINH", Op::SINH).value("COSH", Op::COSH).value("TANH", Op::TANH).value("ABS", Op::ABS);
    nb::enum_<Grade>(module, "Grade", nb::is_arithmetic())
        .value("SMOOTH", Grade::SMOOTH).value("KINKED", Grade::KINKED)
        .value("CONTINUOUS", Grade::CONTINUOUS).value("DOUBTFUL", Grade::DOUBTFUL);

    module.def("apply_scalar", apply_scalar, "op"_a, "a_lo"_a, "a_hi"_a, "b_lo"_a, "b_hi"_a);
    module.def("reverse_scalar", reverse_scalar, "op"_a, "value_lo"_a, "value_hi"_a, "a_lo"_a, "a_hi"_a, "b_lo"_a,
               "b_hi"_a);
    module.def("grade_scalar", grade_scalar, "op"_a, "a_lo"_a, "a_hi"_a, "b_lo"_a, "b_hi"_a);
    module.def("partials_scalar", partials_scalar, "op"_a, "a_lo"_a, "a_hi"_a, "b_lo"_a, "b_hi"_a);
}

}  // namespace kernel
