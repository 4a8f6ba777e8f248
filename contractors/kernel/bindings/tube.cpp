// The first-order loops over a tube. Its columns are the states, and then the signals.
#include <nanobind/stl/optional.h>

#include "bindings/arrays.hpp"
#include "tube/first_order.hpp"

using namespace nb::literals;

namespace kernel {
namespace {

constexpr std::size_t most_zonotope_inputs = 4000;  // its seeds are a square matrix

Cells cells_of(const Boxes& instants, const MutableBoxes& cells, std::size_t states) {
    const Interval* times = intervals(instants, {any});
    const std::size_t gates = instants.shape(0);
    require(gates > 0, "a tube needs a gate");
    for (std::size_t k = 0; k < gates; ++k) require(times[k].is_bounded(), "an instant must be bounded");
    Interval* values = intervals(cells, {2 * gates - 1, any});
    require(states <= cells.shape(1), "the tube has too few columns");
    return {times, values, gates - 1, states, cells.shape(1)};
}

const Interval* reals_of(const Tape& field, const Boxes& reals, const Cells& cells) {
    const Interval* box = intervals(reals, {any});
    require(std::size_t(field.inputs) == reals.shape(0) + 1 + cells.columns, "a field reads the reals, the time and each column");
    return box;
}

bool derivative(const Boxes& instants, const MutableBoxes& values, const Boxes& slopes) {
    const Rounding rounding;
    require(slopes.ndim() == 3, "the slopes need a row for each slice");
    const Cells cells = cells_of(instants, values, slopes.shape(1));
    return contract_derivative(cells, intervals(slopes, {cells.slices, cells.states}));
}

bool barriers(const Tape& field, const Boxes& reals, const Boxes& instants, const MutableBoxes& values, bool forward,
              const nb::callable& must_stop, const Tape* equations, const std::optional<Array<const std::ptrdiff_t>>& algebraic,
              int phases) {
    const Rounding rounding;
    const Cells cells = cells_of(instants, values, field.outputs.size());
    const Interval* box = reals_of(field, reals, cells);
    require(cells.columns == cells.states, "barriers take no signals");
    require(!equations || (algebraic && equations->inputs == field.inputs), "the equations need the field's inputs, and unknowns");
    Algebra algebra{equations, {}, equations ? phases : 0};
    if (equations) algebra.unknowns = unknowns_of(*algebraic, field.inputs - int(cells.states), field.inputs, equations->outputs.size());
    const nb::gil_scoped_release released;
    return contract_barriers(field, algebra, box, cells, forward, Poll(must_stop));
}

std::ptrdiff_t sweep_tube(const Tape& field, const Boxes& reals, const Boxes& instants, const MutableBoxes& values, Method method,
                          bool forward, double least_gain, std::size_t generators, const nb::callable& must_stop) {
    const Rounding rounding;
    const Cells cells = cells_of(instants, values, field.outputs.size());
    const Interval* box = reals_of(field, reals, cells);
    require(cells.states > 0 && generators > 0, "a sweep needs a state, and room for a generator");
    require(method != Method::ZONOTOPE || std::size_t(field.inputs) <= most_zonotope_inputs, "too many inputs for a zonotope");
    const nb::gil_scoped_release released;
    return sweep_slices(field, box, cells, {method, forward, least_gain, generators}, Poll(must_stop));
}

}  // namespace

void bind_tube(nb::module_& module) {
    nb::enum_<Method>(module, "Method")
        .value("BASIC", Method::BASIC).value("CID", Method::CID).value("CID_GUESS", Method::CID_GUESS).value("ZONOTOPE", Method::ZONOTOPE);
    module.def("contract_derivative", derivative, "instants"_a, "cells"_a.noconvert(), "slopes"_a);
    module.def("contract_barriers", barriers, "field"_a, "reals"_a, "instants"_a, "cells"_a.noconvert(), "forward"_a,
               "must_stop"_a, "equations"_a = nb::none(), "algebraic"_a = nb::none(), "phases"_a = 0);
    module.def("sweep", sweep_tube, "field"_a, "reals"_a, "instants"_a, "cells"_a.noconvert(), "method"_a, "forward"_a,
               "least_gain"_a, "generators"_a, "must_stop"_a);
}

}  // namespace kernel
