// Boxes cut by linear rows.
#include "linear/polytope.hpp"

#include "bindings/arrays.hpp"

using namespace nb::literals;

namespace kernel {
namespace {

void construct(Polytope* polytope, const Boxes& rows, const Boxes& ranges, const Boxes& box) {
    const Rounding rounding;
    const Interval* sides = intervals(box, {any});
    const std::size_t dimension = box.shape(0);
    require(dimension <= 20000, "a polytope has at most 20000 dimensions");
    for (std::size_t j = 0; j < dimension; ++j) require(sides[j].is_bounded(), "a polytope needs a bounded box");
    const Interval* forms = intervals(rows, {any, 1 + dimension});
    new (polytope) Polytope(forms, intervals(ranges, {rows.shape(0)}), rows.shape(0), {sides, sides + dimension});
}

NewArray<double> ranges(const Polytope& polytope, const Boxes& forms) {
    const Rounding rounding;
    const Interval* in = intervals(forms);
    auto result = allocate_ranges(forms, polytope.dimension());
    {
        const nb::gil_scoped_release released;
        polytope.ranges(in, result.size() / 2, intervals(result));
    }
    return result;
}

NewArray<double> vertex(const Polytope& polytope, const Array<const double>& direction) {
    const Rounding rounding;
    require(direction.ndim() == 1 && direction.size() == polytope.dimension(), "a direction needs an entry for each offset");
    return to_array(polytope.vertex(direction.data()));
}

}  // namespace

void bind_polytope(nb::module_& module) {
    nb::class_<Polytope>(module, "Polytope")
        .def("__init__", construct, "rows"_a, "ranges"_a, "box"_a)
        .def_prop_ro("is_empty", &Polytope::is_empty)
        .def("ranges", ranges, "forms"_a)
        .def("vertex", vertex, "direction"_a);
}

}  // namespace kernel
