// The integrator.
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "bindings/arrays.hpp"
#include "flow/flow.hpp"

using namespace nb::literals;

namespace kernel {
namespace {

constexpr std::size_t most_unknowns = 20000;  // keeps every matrix index within an int
constexpr double most_working_bytes = 0x1p33;

void require_field(const Tape& field, std::size_t reals, std::size_t states) {
    require(field.outputs.size() == states && std::size_t(field.inputs) == reals + 1 + states,
            "a field maps the reals, the time and the states to one rate for each state");
}

Flowpipe launch(const Tape& field, const Boxes& box, const Array<const std::int64_t>& columns,
                const Array<const double>& centre, const Boxes& span, bool forward, bool affine, double growth_limit,
                const Boxes& limits, const nb::callable& must_stop, const std::string& path,
                const std::vector<std::tuple<const Tape*, double, bool>>& earlier, bool rough) {
    const Rounding rounding;
    const Interval *starts = intervals(box, {any}), *ends = intervals(span, {2});
    const std::size_t size = box.shape(0), states = field.outputs.size();
    require(0 < states && states <= size && size <= most_unknowns, "a flow needs states, and at most 20000 starts");
    require_field(field, size - states, states);
    const Interval* allowed = intervals(limits, {states});
    require(ends[0].is_bounded() && ends[1].is_bounded() && (ends[1] - ends[0]).is_bounded(), "the span must be bounded");
    require(forward ? ends[0].lo <= ends[1].hi : ends[1].lo <= ends[0].hi, "the span runs against the direction");
    require(columns.ndim() == 1 && centre.ndim() == 1 && centre.size() == columns.size(), "each column needs a centre");
    for (std::size_t i = 0; i < size; ++i) require(!starts[i].is_empty(), "a start is empty");
    for (std::size_t j = 0; j < columns.size(); ++j) {
        const std::int64_t column = columns.data()[j];
        require(column > (j ? columns.data()[j - 1] : -1) && column < std::int64_t(size), "the columns must increase");
        require(std::isfinite(centre.data()[j]) && starts[column].contains(centre.data()[j]), "a centre is outside its box");
    }
    std::vector<Stage> stages;
    Interval from = ends[0];
    for (const auto& [tape, end, is_rough] : earlier) {
        require(tape != nullptr, "a stage needs a field");
        require_field(*tape, size - states, states);
        require(forward ? from.hi <= end && end <= ends[1].lo : ends[1].hi <= end && end <= from.lo, "the stages are out of order");
        stages.push_back({*tape, from = Interval::point(end), is_rough});
    }
    stages.push_back({field, ends[1], rough});
    // The matrices of a step are filled at once, so a system that is far too large would have the process killed.
    const double width = double(std::min(size, states + columns.size()));
    if ((66.0 * states + 2 * width) * width * sizeof(Interval) > most_working_bytes) throw std::bad_alloc();
    const nb::gil_scoped_release released;
    return integrate({stages, {starts, starts + size}, {columns.data(), columns.data() + columns.size()},
                      {centre.data(), centre.data() + centre.size()}, ends[0], forward, affine, growth_limit,
                      {allowed, allowed + states}, Poll(must_stop)},
                     path);
}

NewArray<double> enclose(const Flowpipe& pipe, const Boxes& times) {
    const Rounding rounding;
    const Interval* in = intervals(times, {any});
    auto result = allocate<double>({times.shape(0), pipe.states, pipe.width, 2});
    {
        const nb::gil_scoped_release released;
        for (std::size_t b = 0; b < times.shape(0); ++b) pipe.enclose(in[b], intervals(result) + b * pipe.states * pipe.width);
    }
    return result;
}

}  // namespace

void bind_tube(nb::module_& module);

void bind_flow(nb::module_& module) {
    nb::enum_<Outcome>(module, "Outcome")
        .value("ARRIVED", Outcome::ARRIVED).value("GROWN", Outcome::GROWN).value("ESCAPED", Outcome::ESCAPED)
        .value("TOO_WIDE", Outcome::TOO_WIDE).value("STALLED", Outcome::STALLED).value("UNDEFINED", Outcome::UNDEFINED)
        .value("TOO_LONG", Outcome::TOO_LONG).value("STOPPED", Outcome::STOPPED);
    nb::class_<Flowpipe>(module, "Flowpipe")
        .def_ro("outcome", &Flowpipe::outcome)
        .def_ro("trusted", &Flowpipe::trusted)
        .def_prop_ro("steps", [](const Flowpipe& pipe) { return pipe.steps.size(); })
        .def_prop_ro("reach", [](const Flowpipe& pipe) { return std::pair{pipe.knots.front(), pipe.knots.back()}; })
        .def_prop_ro("nbytes", [](const Flowpipe& pipe) { return pipe.stored * sizeof(Interval); })
        .def("knots", [](const Flowpipe& pipe) { return to_array(pipe.knots); })
        .def("enclose", enclose, "times"_a);

    module.def("available_paths", available_paths);
    module.def("integrate", launch, "field"_a, "box"_a, "columns"_a, "centre"_a, "span"_a, "forward"_a, "affine"_a,
               "growth_limit"_a, "limits"_a, "must_stop"_a, "path"_a, "earlier"_a = nb::list(), "rough"_a = false);
    bind_tube(module);
}

}  // namespace kernel
