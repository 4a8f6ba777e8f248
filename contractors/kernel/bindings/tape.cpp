// Tapes on batches of boxes. The inputs of each box are those in `shared`, then one row of `varying`.
#include <nanobind/stl/pair.h>

#include "bindings/arrays.hpp"
#include "tape/implicit.hpp"

using namespace nb::literals;

namespace kernel {
namespace {

constexpr int most_passes = 64;  // of HC4 on one box

void construct(Tape* tape, const Array<const std::int32_t>& code, const Boxes& constants,
               const Array<const std::int32_t>& outputs, int inputs) {
    const Rounding rounding;
    require(code.ndim() == 2 && code.shape(1) == 3 && outputs.ndim() == 1, "tape: the code needs three columns");
    require(code.shape(0) < 1u << 26 && inputs < 1 << 26, "tape: too long");
    const Interval* values = intervals(constants, {any});
    std::vector<Instruction> instructions;
    for (const std::int32_t* row = code.data(); row < code.data() + code.size(); row += 3)
        instructions.push_back({Op(row[0]), row[1], row[2]});
    new (tape) Tape(std::move(instructions), {values, values + constants.shape(0)},
                    {outputs.data(), outputs.data() + outputs.size()}, inputs);
}

template <class T> struct Batch {
    Batch(const Tape& tape, const Array<T>& shared_, const Array<T>& varying_)
        : shared(intervals(shared_, {any})), varying(intervals(varying_, {any, any})), size(varying_.shape(0)),
          fixed(shared_.shape(0)), own(varying_.shape(1)) {
        require(fixed + own == std::size_t(tape.inputs), "the tape has another number of inputs");
        input.resize(tape.inputs);
    }

    Interval* box(std::size_t b) {
        std::copy_n(varying + b * own, own, std::copy_n(shared, fixed, input.begin()));
        return input.data();
    }

    std::conditional_t<std::is_const_v<T>, const Interval, Interval> *shared, *varying;
    std::size_t size, fixed, own;
    std::vector<Interval> input;
};

std::pair<NewArray<double>, NewArray<std::uint8_t>> evaluate(const Tape& tape, const Boxes& shared, const Boxes& varying) {
    const Rounding rounding;
    Batch batch(tape, shared, varying);
    const std::size_t outputs = tape.outputs.size();
    auto values = allocate<double>({batch.size, outputs, 2});
    auto grades = allocate<std::uint8_t>({batch.size, outputs});
    {
        const nb::gil_scoped_release released;
        std::vector<Interval> value(tape.code.size());
        std::vector<Grade> worst(tape.code.size());
        for (std::size_t b = 0; b < batch.size; ++b) {
            tape.evaluate(batch.box(b), value.data());
            tape.grades(value.data(), worst.data());
            for (std::size_t k = 0; k < outputs; ++k) {
                intervals(values)[b * outputs + k] = value[tape.outputs[k]];
                grades.data()[b * outputs + k] = std::uint8_t(worst[tape.outputs[k]]);
            }
        }
    }
    return {values, grades};
}

bool revise(const Tape& tape, const Interval* ranges, double ratio, std::vector<Interval>& box, std::vector<Interval>& before,
            Interval* value) {
    for (int pass = 0; pass < most_passes; ++pass) {
        before = box;
        if (!tape.revise(ranges, box.data(), value)) return false;
        if (gain(before.data(), box.data(), before.size()) <= ratio) break;
    }
    return true;
}

// The constraints hold on every box with the same shared values, so what one box rules out of those is gone for all.
bool hc4(const Tape& tape, const MutableBoxes& shared, const MutableBoxes& varying, const Boxes& ranges, double ratio) {
    const Rounding rounding;
    Batch batch(tape, shared, varying);
    const Interval* allowed = intervals(ranges, {tape.outputs.size()});
    const nb::gil_scoped_release released;
    std::vector<Interval> value(tape.code.size()), before;
    for (std::size_t b = 0; b < batch.size; ++b) {
        Interval* box = batch.box(b);
        if (!revise(tape, allowed, ratio, batch.input, before, value.data())) return false;
        std::copy_n(box, batch.fixed, batch.shared);
        std::copy_n(box + batch.fixed, batch.own, batch.varying + b * batch.own);
    }
    return true;
}

// Each box on its own. Returns for which of them `change` succeeds; the others stay as they were.
template <class Change> NewArray<bool> for_each(const Tape& tape, const MutableBoxes& boxes, Change change) {
    Interval* rows = intervals(boxes, {any, std::size_t(tape.inputs)});
    auto succeeds = allocate<bool>({boxes.shape(0)});
    {
        const nb::gil_scoped_release released;
        std::vector<Interval> box;
        for (std::size_t b = 0; b < boxes.shape(0); ++b, rows += tape.inputs) {
            box.assign(rows, rows + tape.inputs);
            if ((succeeds.data()[b] = change(box))) std::copy(box.begin(), box.end(), rows);
        }
    }
    return succeeds;
}

NewArray<bool> hc4_each(const Tape& tape, const MutableBoxes& boxes, const Boxes& ranges, double ratio) {
    const Rounding rounding;
    const Interval* allowed = intervals(ranges, {tape.outputs.size()});
    std::vector<Interval> value(tape.code.size()), before;
    return for_each(tape, boxes, [&](std::vector<Interval>& box) { return revise(tape, allowed, ratio, box, before, value.data()); });
}

template <bool (Implicit::*method)(Interval*)>
NewArray<bool> zeros(const Tape& tape, const MutableBoxes& boxes, const Array<const std::ptrdiff_t>& unknowns) {
    const Rounding rounding;
    Implicit implicit(tape, unknowns_of(unknowns, 0, tape.inputs, tape.outputs.size()));
    return for_each(tape, boxes, [&](std::vector<Interval>& box) { return (implicit.*method)(box.data()); });
}

NewArray<double> linearise(const Tape& tape, const Boxes& shared, const Boxes& varying, const Boxes& shared_forms,
                           const Boxes& varying_forms) {
    const Rounding rounding;
    Batch batch(tape, shared, varying);
    const Interval* fixed = intervals(shared_forms, {batch.fixed, any});
    const std::size_t width = shared_forms.shape(1), outputs = tape.outputs.size();
    const Interval* own = intervals(varying_forms, {batch.size, batch.own, width});
    require(width > 0 && width < 1u << 30, "a form needs a constant term");
    auto result = allocate<double>({batch.size, outputs, width, 2});
    {
        const nb::gil_scoped_release released;
        Lineariser lineariser(tape);
        std::vector<const Interval*> forms(tape.inputs);
        for (std::size_t i = 0; i < batch.fixed; ++i) forms[i] = fixed + i * width;
        for (std::size_t b = 0; b < batch.size; ++b) {
            for (std::size_t i = 0; i < batch.own; ++i) forms[batch.fixed + i] = own + (b * batch.own + i) * width;
            lineariser(forms.data(), batch.box(b), int(width), intervals(result) + b * outputs * width);
        }
    }
    return result;
}

}  // namespace

void bind_tape(nb::module_& module) {
    nb::class_<Tape>(module, "Tape")
        .def("__init__", construct, "code"_a, "constants"_a, "outputs"_a, "inputs"_a)
        .def_prop_ro("length", [](const Tape& tape) { return tape.code.size(); })
        .def("evaluate", evaluate, "shared"_a, "varying"_a)
        .def("hc4", hc4, "shared"_a.noconvert(), "varying"_a.noconvert(), "ranges"_a, "ratio"_a)
        .def("hc4_each", hc4_each, "boxes"_a.noconvert(), "ranges"_a, "ratio"_a)
        .def("narrow_zeros", zeros<&Implicit::narrow>, "boxes"_a.noconvert(), "unknowns"_a)
        .def("include_zeros", zeros<&Implicit::include>, "boxes"_a.noconvert(), "unknowns"_a)
        .def("linearise", linearise, "shared"_a, "varying"_a, "shared_forms"_a, "varying_forms"_a);
}

}  // namespace kernel
