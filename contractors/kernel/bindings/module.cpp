// The extension module. Each part of the kernel binds itself.
#include <nanobind/nanobind.h>

namespace kernel {
void bind_arithmetic(nanobind::module_& module);
}

NB_MODULE(_kernel, m) { kernel::bind_arithmetic(m); }
