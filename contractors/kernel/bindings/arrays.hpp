// NumPy arrays of intervals: doubles in C order, whose last axis holds the two bounds. All are checked on entry.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <chrono>
#include <functional>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "arithmetic/interval.hpp"
#include "arithmetic/rounding.hpp"

namespace nb = nanobind;

namespace kernel {

template <class T> using Array = nb::ndarray<T, nb::c_contig, nb::device::cpu>;
template <class T> using NewArray = nb::ndarray<nb::numpy, T>;
using Boxes = Array<const double>;
using MutableBoxes = Array<double>;  // bind with noconvert(), or the changes would go to a copy

constexpr std::size_t any = std::size_t(-1);

inline void require(bool condition, const char* message) {
    if (!condition) throw std::invalid_argument(message);
}

// A NaN would pass for the empty set, and so for a proof that there is no solution.
inline bool is_valid(Interval x) {
    return x.lo <= x.hi ? x.lo < infinity && x.hi > -infinity : x.lo == infinity && x.hi == -infinity;
}

// The intervals of an array of any shape.
template <class T> auto intervals(const Array<T>& array) {
    require(array.ndim() > 0 && array.shape(array.ndim() - 1) == 2, "the last axis of an interval array must be 2 long");
    // An array without entries can have any number of rows, and a loop over them would never end.
    for (std::size_t axis = 0; axis < array.ndim(); ++axis) require(array.shape(axis) <= 1u << 30, "an array is too long");
    const auto data = reinterpret_cast<std::conditional_t<std::is_const_v<T>, const Interval, Interval>*>(array.data());
    bool valid = true;
    for (std::size_t i = 0, count = array.size() / 2; i < count; ++i) valid &= is_valid(data[i]);
    require(valid, "an interval is NaN, reversed or holds no real number");
    return data;
}

// The intervals of an array whose other axes have the given lengths.
template <class T> auto intervals(const Array<T>& array, std::initializer_list<std::size_t> shape) {
    require(array.ndim() == shape.size() + 1, "an interval array has the wrong number of axes");
    std::size_t axis = 0;
    for (const std::size_t length : shape) {
        require(length == any || length == array.shape(axis), "the shapes of the arrays do not match");
        ++axis;
    }
    return intervals(array);
}

template <class T> NewArray<T> allocate(const std::vector<std::size_t>& shape) {
    double size = 1;
    for (const std::size_t length : shape) size *= double(length);
    if (size > 0x1p40) throw std::bad_alloc();
    std::unique_ptr<T[]> data(new T[std::size_t(size) + 1]);
    const nb::capsule owner(data.get(), [](void* p) noexcept { delete[] static_cast<T*>(p); });
    return NewArray<T>(data.release(), shape.size(), shape.data(), owner);
}

inline Interval* intervals(NewArray<double>& array) { return reinterpret_cast<Interval*>(array.data()); }

inline std::vector<std::size_t> shape_of(const Boxes& array) { return {array.shape_ptr(), array.shape_ptr() + array.ndim()}; }

// Room for one interval for each form in so many offsets.
inline NewArray<double> allocate_ranges(const Boxes& forms, std::size_t offsets) {
    require(forms.ndim() >= 2 && forms.shape(forms.ndim() - 2) == 1 + offsets, "a form needs a slope for each offset");
    auto shape = shape_of(forms);
    shape.erase(shape.end() - 2);
    return allocate<double>(shape);
}

inline NewArray<double> to_array(const std::vector<double>& values) {
    auto result = allocate<double>({values.size()});
    std::copy(values.begin(), values.end(), result.data());
    return result;
}

// Distinct inputs of a tape, from `first` on, that as many of its `outputs` are to be solved for.
inline std::vector<int> unknowns_of(const Array<const std::ptrdiff_t>& columns, int first, int inputs, std::size_t outputs) {
    require(columns.ndim() == 1 && columns.size() <= outputs && columns.size() <= 2000, "too many unknowns");
    std::vector<int> unknowns;
    for (const std::ptrdiff_t* column = columns.data(); column < columns.data() + columns.size(); ++column) {
        require(*column >= 0 && *column < inputs - first, "an unknown is out of range");
        require(!std::count(unknowns.begin(), unknowns.end(), first + *column), "an unknown is named twice");
        unknowns.push_back(first + int(*column));
    }
    return unknowns;
}

// Lets a long loop without the GIL ask Python whether to stop, about a hundred times a second.
class Poll {
public:
    explicit Poll(nb::handle must_stop) : must_stop_(must_stop), next_(Clock::now() + period) {}

    bool operator()() {
        if (stopped_ || Clock::now() < next_) return stopped_;
        const nb::gil_scoped_acquire gil;
        const Rounding rounding(Direction::nearest);
        if (PyErr_CheckSignals() != 0) throw nb::python_error();
        stopped_ = nb::cast<bool>(must_stop_());
        next_ = Clock::now() + period;
        return stopped_;
    }

private:
    using Clock = std::chrono::steady_clock;
    static constexpr std::chrono::milliseconds period{10};
    nb::handle must_stop_;
    Clock::time_point next_;
    bool stopped_ = false;
};

}  // namespace kernel
