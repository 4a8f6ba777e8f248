// Arrays and matrices of intervals.
#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include "bindings/arrays.hpp"
#include "linear/linear.hpp"
#include "tube/first_order.hpp"

using namespace nb::literals;

namespace kernel {
namespace {

template <class A, class B> void require_alike(const A& a, const B& b) {
    require(a.ndim() == b.ndim() && std::equal(a.shape_ptr(), a.shape_ptr() + a.ndim(), b.shape_ptr()),
            "the shapes of the arrays do not match");
}

NewArray<double> apply_arrays(Op op, const Boxes& a, const Boxes& b) {
    const Rounding rounding;
    require(!is_leaf(op) && op < Op::COUNT, "not an arithmetic operation");
    require_alike(a, b);
    const Interval *left = intervals(a), *right = intervals(b);
    auto result = allocate<double>(shape_of(a));
    Interval* out = intervals(result);
    for (std::size_t i = 0, count = a.size() / 2; i < count; ++i) out[i] = apply(op, left[i], right[i]);
    return result;
}

// An interval that would become empty is left as it was, so the target stays fit for any later use.
bool meet(const MutableBoxes& target, const Boxes& other) {
    const Rounding rounding;
    require_alike(target, other);
    Interval* out = intervals(target);
    const Interval* in = intervals(other);
    bool inhabited = true;
    for (std::size_t i = 0, count = target.size() / 2; i < count; ++i) {
        const Interval both = out[i] & in[i];
        if (both.is_empty()) inhabited = false;
        else out[i] = both;
    }
    return inhabited;
}

NewArray<double> centres(const Boxes& boxes) {
    const Rounding rounding;
    const Interval* in = intervals(boxes);
    auto shape = shape_of(boxes);
    shape.pop_back();
    auto result = allocate<double>(shape);
    for (std::size_t i = 0; i < result.size(); ++i) result.data()[i] = in[i].is_empty() ? 0 : in[i].centre();
    return result;
}

double gain_arrays(const Boxes& before, const Boxes& after, double negligible) {
    const Rounding rounding;
    require_alike(before, after);
    return gain(intervals(before), intervals(after), before.size() / 2, negligible);
}

// A value that tends to zero can shrink for ever, long after it is negligible beside the others.
bool has_shrunk(const Boxes& before, const Boxes& after, double ratio) {
    const Rounding rounding;
    const Interval *was = intervals(before), *is = intervals(after);
    if (before.size() != after.size()) return true;
    double size = 0;
    for (std::size_t i = 0; i < after.size() / 2; ++i) size = std::max(size, is[i].magnitude());
    return gain(was, is, after.size() / 2, 1e-18 * std::min(size, 1.0)) > ratio;
}

// The axes of `a` before its last two count as rows.
NewArray<double> matmul(const Boxes& a, const Boxes& b) {
    const Rounding rounding;
    const Interval *left = intervals(a), *right = intervals(b, {any, any});
    require(a.ndim() >= 2 && a.shape(a.ndim() - 2) == b.shape(0), "the shapes of the matrices do not match");
    auto shape = shape_of(a);
    std::size_t rows = 1;
    for (std::size_t axis = 0; axis + 2 < shape.size(); ++axis) rows *= shape[axis];
    shape[shape.size() - 2] = b.shape(1);
    auto result = allocate<double>(shape);
    {
        const nb::gil_scoped_release released;
        multiply(left, right, rows, b.shape(0), b.shape(1), intervals(result));
    }
    return result;
}

NewArray<double> form_ranges(const Boxes& forms, const Boxes& offsets) {
    const Rounding rounding;
    const Interval *in = intervals(forms), *s = intervals(offsets, {any});
    const std::size_t width = 1 + offsets.shape(0);
    auto result = allocate_ranges(forms, offsets.shape(0));
    Interval* out = intervals(result);
    for (std::size_t i = 0, count = result.size() / 2; i < count; ++i, in += width) {
        Interval sum{0, 0};
        for (std::size_t j = 1; j < width; ++j) sum += in[j] * s[j - 1];
        out[i] = in[0] + sum;
    }
    return result;
}

bool sweep(const Boxes& forms, const Boxes& ranges, const MutableBoxes& offsets) {
    const Rounding rounding;
    Interval* s = intervals(offsets, {any});
    const Interval* rows = intervals(forms, {any, 1 + offsets.shape(0)});
    return sweep_rows(rows, intervals(ranges, {forms.shape(0)}), forms.shape(0), offsets.shape(0), s);
}

std::vector<std::pair<int, int>> pivots(const Array<const double>& matrix, std::size_t forced, double threshold) {
    const Rounding rounding(Direction::nearest);
    require(matrix.ndim() == 2 && forced <= matrix.shape(0), "pivots need a matrix with at least `forced` rows");
    require(std::max(matrix.shape(0), matrix.shape(1)) < 1u << 30 && threshold >= 0, "pivots: out of range");
    return choose_pivots({matrix.data(), matrix.data() + matrix.size()}, int(matrix.shape(0)), int(matrix.shape(1)),
                         int(forced), threshold);
}

NewArray<double> bridge_arrays(const Boxes& entry, const Boxes& exit, const Boxes& change) {
    const Rounding rounding;
    require_alike(entry, exit), require_alike(entry, change);
    const Interval *from = intervals(entry), *to = intervals(exit), *by = intervals(change);
    auto result = allocate<double>(shape_of(entry));
    Interval* out = intervals(result);
    for (std::size_t i = 0, count = entry.size() / 2; i < count; ++i) out[i] = bridge(from[i], to[i], by[i]);
    return result;
}

}  // namespace

void bind_boxes(nb::module_& module) {
    module.def("apply_arrays", apply_arrays, "op"_a, "a"_a, "b"_a);
    module.def("meet", meet, "target"_a.noconvert(), "other"_a);
    module.def("centres", centres, "boxes"_a);
    module.def("gain", gain_arrays, "before"_a, "after"_a, "negligible"_a = 0.0);
    module.def("has_shrunk", has_shrunk, "before"_a, "after"_a, "ratio"_a);
    module.def("matmul", matmul, "a"_a, "b"_a);
    module.def("form_ranges", form_ranges, "forms"_a, "offsets"_a);
    module.def("sweep_rows", sweep, "forms"_a, "ranges"_a, "offsets"_a.noconvert());
    module.def("choose_pivots", pivots, "matrix"_a, "forced"_a, "threshold"_a);
    module.def("bridge", bridge_arrays, "entry"_a, "exit"_a, "change"_a);
}

}  // namespace kernel
