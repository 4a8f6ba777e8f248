// Polynomial models. In an array, the last axis holds a model's coefficients and then its remainder.
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>

#include "bindings/arrays.hpp"
#include "models/pipe.hpp"

using namespace nb::literals;

namespace kernel {
namespace {

using Floats = Array<const double>;
using Shape = std::vector<std::size_t>;

constexpr double most_working_bytes = 0x1p29;

std::size_t width_of(const Space& space) { return space.size(space.order) + 1; }

// The models of an array, which are made one at a time.
class Reader {
public:
    Reader(const Space& space, const Floats& array) : space_(space), data_(array.data()), width_(width_of(space)) {
        require(array.ndim() > 0 && array.shape(array.ndim() - 1) == width_, "a model needs a number for each term, and a remainder");
        shape.assign(array.shape_ptr(), array.shape_ptr() + array.ndim() - 1);
        count = array.size() / width_;
        for (std::size_t k = 1; k <= count; ++k) require(data_[k * width_ - 1] >= 0, "a remainder is negative or NaN");
    }

    Model operator[](std::size_t k) const {
        const double* row = data_ + k * width_;
        return Model(space_, space_.order, {row, row + width_ - 1}, row[width_ - 1]);
    }

    std::vector<Model> slice(std::size_t first, std::size_t length) const {
        std::vector<Model> models;
        for (std::size_t k = first; k < first + length; ++k) models.push_back((*this)[k]);
        return models;
    }

    Shape shape;
    std::size_t count;

private:
    const Space& space_;
    const double* data_;
    std::size_t width_;
};

Shape with(Shape shape, std::initializer_list<std::size_t> more) { return shape.insert(shape.end(), more), shape; }

// An array of the models make(0), make(1) and so on.
template <class Make> NewArray<double> fill(const Space& space, const Shape& shape, Make make) {
    const std::size_t width = width_of(space);
    auto result = allocate<double>(with(shape, {width}));
    const nb::gil_scoped_release released;
    for (std::size_t k = 0; k < result.size() / width; ++k) {
        const Model model = make(k);
        double* row = result.data() + k * width;
        std::fill(std::copy(model.terms.begin(), model.terms.end(), row), row + width, 0.0);
        row[width - 1] = model.remainder;
    }
    return result;
}

// The centres and then the radii of a box.
class Part {
public:
    Part(const Space& space, const Floats& part) : centres_(part.data()), radii_(part.data() + space.variables) {
        require(part.ndim() == 2 && part.shape(0) == 2 && int(part.shape(1)) == space.variables, "a part needs a centre and a radius for each variable");
        for (int j = 0; j < space.variables; ++j) {
            require(radii_[j] >= 0 && std::abs(centres_[j]) + radii_[j] <= 2, "a part must lie near the unit box");
            is_whole_ &= centres_[j] == 0 && radii_[j] == 1;
        }
    }
    Model operator()(Model a) const { return is_whole_ && a.space->basis == Basis::TAYLOR ? a : restricted(a, centres_, radii_); }

private:
    const double *centres_, *radii_;
    bool is_whole_ = true;
};

NewArray<std::uint8_t> exponents(const Space& space) {
    auto table = allocate<std::uint8_t>({width_of(space) - 1, std::size_t(space.variables)});
    std::copy_n(space.exponents(0), table.size(), table.data());
    return table;
}

NewArray<double> constants(const Space& space, const Boxes& boxes) {
    const Rounding rounding;
    const Interval* values = intervals(boxes);
    return fill(space, {boxes.shape_ptr(), boxes.shape_ptr() + boxes.ndim() - 1}, [&](std::size_t k) { return Model(space, values[k]); });
}

NewArray<double> apply_models(const Space& space, Op op, const Floats& a, const Floats& b) {
    const Rounding rounding;
    const Reader left(space, a), right(space, b);
    require(left.shape == right.shape, "the shapes of the arrays do not match");
    require(!is_leaf(op) && op < Op::COUNT, "not an operation");
    return fill(space, left.shape, [&](std::size_t k) { return apply(op, left[k], (is_binary(op) ? right : left)[k], space.order); });
}

NewArray<double> matmul(const Space& space, const Floats& a, const Floats& b) {
    const Rounding rounding;
    const Reader left(space, a), right(space, b);
    require(left.shape.size() == 2 && right.shape.size() == 2 && left.shape[1] == right.shape[0], "the shapes of the arrays do not match");
    const std::size_t inner = left.shape[1], columns = right.shape[1];
    const std::vector<Model> rows = left.slice(0, left.count), entries = right.slice(0, right.count);
    return fill(space, {left.shape[0], columns}, [&](std::size_t k) {
        std::vector<Product> products;
        for (std::size_t j = 0; j < inner; ++j) products.push_back({&rows[k / columns * inner + j], &entries[j * columns + k % columns], 1});
        return inner ? sum_products(products.data(), inner, space.order) : Model(space, {0, 0});
    });
}

NewArray<double> evaluate_rows(const Space& space, const Tape& tape, const Floats& inputs) {
    const Rounding rounding;
    const Reader in(space, inputs);
    require(in.shape.size() == 2 && in.shape[1] == std::size_t(tape.inputs), "a tape needs rows with a model for each input");
    const bool fits = double(tape.code.size()) * width_of(space) * sizeof(double) <= most_working_bytes;
    std::vector<Model> row;
    const std::size_t count = tape.outputs.size();
    return fill(space, {in.shape[0], count}, [&](std::size_t k) {
        if (!fits) return Model(space, Interval::entire());
        if (k % count == 0) row = evaluate(space, tape, in.slice(k / count * tape.inputs, tape.inputs));
        return row[k % count];
    });
}

NewArray<double> restrict_models(const Space& space, const Floats& models, const Floats& part) {
    const Rounding rounding;
    const Reader in(space, models);
    const Part on(space, part);
    return fill(space, in.shape, [&](std::size_t k) { return on(in[k]); });
}

// Widens a form (c, J) in the variables so that it holds a model.
void absorb(Interval* form, const Model& a) {
    Interval bend{0, 0};
    for (std::size_t k = a.space->variables + 1; k < a.terms.size(); ++k) {
        const bool is_square = a.space->basis == Basis::TAYLOR && a.space->is_even(int(k));
        bend += is_square ? Interval::point(a.terms[k]) | Interval{0, 0} : within(std::abs(a.terms[k]));
    }
    form[0] |= Interval::point(a.terms[0]) + bend + within(a.remainder);
    for (int j = 1; j <= a.space->variables; ++j) form[j] |= Interval::point(a.degree ? a.terms[j] : 0);
}

// For each k, a form and an interval that hold all that lies between the models make(k).
template <class Make> auto bound(const Space& space, const Shape& shape, double share, Make make) {
    const std::size_t width = 1 + space.variables;
    require(share >= 0, "a share must not be negative");
    auto forms = allocate<double>(with(shape, {width, 2})), boxes = allocate<double>(with(shape, {2}));
    const nb::gil_scoped_release released;
    std::fill_n(intervals(forms), forms.size() / 2, Interval::empty());
    for (std::size_t k = 0; k < boxes.size() / 2; ++k) {
        Interval& box = intervals(boxes)[k] = Interval::empty();
        for (const Model& a : make(k)) absorb(intervals(forms) + k * width, a), box |= range(a, share);
    }
    return std::pair{boxes, forms};
}

auto bound_models(const Space& space, const Floats& models, double share) {
    const Rounding rounding;
    const Reader in(space, models);
    return bound(space, in.shape, share, [&](std::size_t k) { return in.slice(k, 1); });
}

NewArray<double> extremes(const Space& space, const Floats& models, double share) {
    const Rounding rounding;
    const Reader in(space, models);
    auto places = allocate<double>(with(in.shape, {2, std::size_t(space.variables)}));
    const nb::gil_scoped_release released;
    for (std::size_t k = 0; k < in.count; ++k) range(in[k], share, places.data() + 2 * k * space.variables);
    return places;
}

auto enclose(const ModelPipe& pipe, const Boxes& times, const Floats& part, double share) {
    const Rounding rounding;
    const Interval* in = intervals(times, {any});
    const Part on(*pipe.space, part);
    const std::size_t n = pipe.spreads.size();
    return bound(*pipe.space, {times.shape(0), n}, share, [&](std::size_t k) {
        std::vector<Model> ends;
        for (ModelPipe::Corner& corner : pipe.corners(in[k / n], k % n)) ends.push_back(on(std::move(corner.value)));
        return ends;
    });
}

// With `has_slopes`, each state has the two models of its chord, for the middle and the radius that `constants` gives.
NewArray<double> models_at(const ModelPipe& pipe, const Boxes& times, const Floats& part, bool has_slopes) {
    const Rounding rounding;
    const Interval* in = intervals(times, {any});
    const Part on(*pipe.space, part);
    const std::size_t n = pipe.spreads.size(), rows = times.shape(0);
    Model slope(*pipe.space, {0, 0});
    return fill(*pipe.space, has_slopes ? Shape{rows, n, 2} : Shape{rows, n}, [&](std::size_t k) {
        if (has_slopes && k % 2) return on(slope);
        k >>= has_slopes;
        const Model time(*pipe.space, in[k / n]);
        if (!time.is_known()) return time;
        auto [first, second] = pipe.chord(in[k / n], time.terms[0], time.remainder, k % n);
        slope = std::move(second);
        first.remainder += has_slopes ? 0 : slope.norm;
        return on(std::move(first));
    });
}

ModelPipe launch(const Space& space, const Tape& field, const Floats& starts, const Boxes& span, bool forward, bool has_ellipsoid,
                 double tolerance, double floor, double resolution, double give_up, double most_bytes, const nb::callable& must_stop) {
    const Rounding rounding;
    const Reader in(space, starts);
    const Interval* ends = intervals(span, {2});
    const std::size_t states = field.outputs.size();
    require(in.shape.size() == 1 && 0 < states && states <= in.count && std::size_t(field.inputs) == in.count + 1,
            "a field maps the reals, the time and the states to one rate for each state");
    require(ends[0].is_bounded() && ends[1].is_bounded() && (ends[1] - ends[0]).is_bounded(), "the span must be bounded");
    require(forward ? ends[0].lo <= ends[1].hi : ends[1].lo <= ends[0].hi, "the span runs against the direction");
    require(tolerance >= 0 && floor >= 0 && resolution >= 0, "a tolerance must not be negative");
    // An operation may need three more for its recurrence, and each has a series and a row of slopes.
    const double bytes = 4.0 * field.code.size() * (17 * (width_of(space) + 16) + 2 * states) * sizeof(double);
    if (bytes > most_working_bytes || states > 2000) throw std::bad_alloc();
    const nb::gil_scoped_release released;
    return integrate({field, in.slice(0, in.count), ends[0], ends[1], forward, has_ellipsoid, tolerance, floor, resolution, give_up,
                      most_bytes, Poll(must_stop)});
}

}  // namespace

void bind_models(nb::module_& module) {
    nb::enum_<Basis>(module, "Basis").value("TAYLOR", Basis::TAYLOR).value("CHEBYSHEV", Basis::CHEBYSHEV);
    nb::class_<ModelPipe>(module, "ModelPipe")
        .def_ro("outcome", &ModelPipe::outcome)
        .def_ro("trusted", &ModelPipe::trusted)
        .def_ro("strain", &ModelPipe::strain)
        .def_ro("nbytes", &ModelPipe::bytes)
        .def_prop_ro("steps", [](const ModelPipe& pipe) { return pipe.steps.size(); })
        .def_prop_ro("reach", [](const ModelPipe& pipe) { return std::pair{pipe.knots.front(), pipe.knots.back()}; })
        .def("knots", [](const ModelPipe& pipe) { return to_array(pipe.knots); })
        .def("spreads", [](const ModelPipe& pipe) { return to_array(pipe.spreads); })
        .def("remainders", [](const ModelPipe& pipe) { return to_array(pipe.remainders); })
        .def("enclose", enclose, "times"_a, "part"_a, "share"_a)
        .def("at", models_at, "times"_a, "part"_a, "has_slopes"_a = false);
    nb::class_<Space>(module, "Space")
        .def(nb::init<int, int, Basis, const std::string&>(), "variables"_a, "order"_a, "basis"_a, "path"_a)
        .def_static("count_pairs", &Space::count_pairs, "variables"_a, "order"_a, "basis"_a)
        .def_static("count_bytes", &Space::count_bytes, "variables"_a, "order"_a, "basis"_a)
        .def_ro("variables", &Space::variables)
        .def_ro("order", &Space::order)
        .def_ro("basis", &Space::basis)
        .def_prop_ro("terms", [](const Space& space) { return space.size(space.order); })
        .def_prop_ro("powers", &Space::powers)
        .def("exponents", exponents)
        .def("constants", constants, "boxes"_a)
        .def("apply", apply_models, "op"_a, "a"_a, "b"_a)
        .def("matmul", matmul, "a"_a, "b"_a)
        .def("evaluate", evaluate_rows, "tape"_a, "inputs"_a)
        .def("restrict", restrict_models, "models"_a, "part"_a)
        .def("bound", bound_models, "models"_a, "share"_a)
        .def("extremes", extremes, "models"_a, "share"_a)
        .def("integrate", launch, nb::keep_alive<0, 1>(), "field"_a, "starts"_a, "span"_a, "forward"_a, "has_ellipsoid"_a,
             "tolerance"_a, "floor"_a, "resolution"_a, "give_up"_a, "most_bytes"_a, "must_stop"_a);
}

}  // namespace kernel
