// The bytes of kernel objects, for sending them to another process of the same build. They are as trusted as a pickle.
#include <nanobind/stl/tuple.h>

#include <cstring>

#include "bindings/arrays.hpp"
#include "models/pipe.hpp"

using namespace nb::literals;

namespace kernel {
namespace {

template <class T> constexpr bool is_plain = std::is_trivially_copyable_v<T> && !std::is_pointer_v<T>;

// Each of these names all members at once, so it does not compile while one is left out.
template <class Stream> void members(Stream& stream, Flowpipe& pipe) {
    auto& [a, b, c, d, e, f, g, h, i, j, k] = pipe;
    stream(a, b, c, d, e, f, g, h, i, j, k);
}

template <class Stream> void members(Stream& stream, ModelPipe& pipe) {
    auto& [a, b, c, d, e, f, g, h, i, j] = pipe;
    stream(a, b, c, d, e, f, g, h, i, j);
}

template <class Stream> void members(Stream& stream, ModelPipe::Step& step) {
    auto& [a, b] = step;
    stream(a, b);
}

template <class Stream> void members(Stream& stream, Model& model) {
    auto& [a, b, c, d, e, f] = model;
    stream(a, b, c, d, e, f);
}

// Copies objects to bytes, or back. Any pointer is to `space`, or to its powers.
template <bool is_reading> struct Stream {
    template <class... T> void operator()(T&... values) { (pass(values), ...); }

    template <class T> void pass(T& value) {
        if constexpr (is_plain<T>) copy(&value, sizeof(T));
        else members(*this, value);
    }

    void pass(const Space*& pointer) {
        bool is_own = is_reading || pointer == space;
        pass(is_own);
        if constexpr (is_reading) {
            require(space != nullptr, "the state needs a space");
            pointer = is_own ? space : &space->powers();
        }
    }

    template <class T> void pass(std::vector<T>& values) {
        std::size_t size = values.size();
        pass(size);
        if constexpr (is_reading) {
            require(size <= unread.size(), "the state is cut short");
            if constexpr (std::is_same_v<T, Model>) values.resize(size, Model(*space, {0, 0}));
            else values.resize(size);
        }
        if constexpr (is_plain<T>) copy(values.data(), size * sizeof(T));
        else for (T& value : values) pass(value);
    }

    void copy(void* data, std::size_t size) {
        if (!size) return;
        if constexpr (is_reading) {
            require(size <= unread.size(), "the state is cut short");
            std::memcpy(data, unread.data(), size);
            unread.remove_prefix(size);
        } else {
            written.append(static_cast<const char*>(data), size);
        }
    }

    const Space* space;
    std::string_view unread = {};
    std::string written = {};
};

template <class... T> nb::bytes write(const Space* space, T&... values) {
    Stream<false> stream{space};
    stream(values...);
    return nb::bytes(stream.written.data(), stream.written.size());
}

template <class... T> void read(const Space* space, const nb::bytes& state, T&... values) {
    const Rounding rounding;
    Stream<true> stream{space, {state.c_str(), state.size()}};
    stream(values...);
    require(stream.unread.empty(), "the state is too long");
}

template <class Pipe> Pipe read_pipe(const Space* space, const nb::bytes& state) {
    Pipe pipe{};
    read(space, state, pipe);
    return pipe;
}

Tape read_tape(const nb::bytes& state) {
    std::vector<Instruction> code;
    std::vector<Interval> constants;
    std::vector<int> outputs;
    int inputs = 0;
    read(nullptr, state, code, constants, outputs, inputs);
    const Rounding rounding;
    return Tape(std::move(code), std::move(constants), std::move(outputs), inputs);
}

}  // namespace

void bind_state(nb::module_& module) {
    module.def("state_of", [](Tape& tape) { return write(nullptr, tape.code, tape.constants, tape.outputs, tape.inputs); });
    module.def("state_of", [](Flowpipe& pipe) { return write(nullptr, pipe); });
    module.def("state_of", [](ModelPipe& pipe) { return write(pipe.space, pipe); });
    module.def("shape_of", [](const ModelPipe& pipe) { return std::tuple{pipe.space->variables, pipe.space->order, pipe.space->basis}; });
    module.def("read_tape", read_tape, "state"_a);
    module.def("read_flowpipe", [](const nb::bytes& state) { return read_pipe<Flowpipe>(nullptr, state); }, "state"_a);
    module.def("read_model_pipe", [](const Space& space, const nb::bytes& state) { return read_pipe<ModelPipe>(&space, state); },
               nb::keep_alive<0, 1>(), "space"_a, "state"_a);
}

}  // namespace kernel
