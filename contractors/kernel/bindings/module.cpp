// The extension module. Each part of the kernel binds itself.
#include <nanobind/nanobind.h>

#include "arithmetic/rounding.hpp"

namespace kernel {
void bind_arithmetic(nanobind::module_& module);
void bind_boxes(nanobind::module_& module);
void bind_chain(nanobind::module_& module);
void bind_flow(nanobind::module_& module);
void bind_models(nanobind::module_& module);
void bind_state(nanobind::module_& module);
void bind_polytope(nanobind::module_& module);
void bind_slices(nanobind::module_& module);
void bind_tape(nanobind::module_& module);
}  // namespace kernel

NB_MODULE(_kernel, m) {
    nanobind::set_leak_warnings(false);  // a script may well keep a result until the interpreter ends
    kernel::bind_arithmetic(m);
    kernel::bind_boxes(m);
    kernel::bind_polytope(m);
    kernel::bind_slices(m);
    kernel::bind_tape(m);
    kernel::bind_flow(m);
    kernel::bind_chain(m);
    kernel::bind_models(m);
    kernel::bind_state(m);
    m.def("call_in_default_mode", [](const nanobind::callable& function) {
        const kernel::Rounding rounding(kernel::Direction::nearest);
        return function();
    });
    m.def("call_rounding_upward", [](const nanobind::callable& function) {
        // Other libraries ask the C library for the mode, which on x86 reads another register than the kernel sets.
        struct Restore {
            int mode = std::fegetround();
            ~Restore() { std::fesetround(mode); }
        };
        const kernel::Rounding rounding(kernel::Direction::upward);
        const Restore restore;
        std::fesetround(FE_UPWARD);
        return function();
    });
}
