// The integrator, compiled once for each vector path. The includer defines PATH, FUSED_LANES and perhaps TARGET.
// Shared headers come before the target is raised, so no function that the linker merges needs more than the baseline.
#include <optional>
#include <utility>

#include "arithmetic/split.hpp"
#include "flow/flow.hpp"
#include "flow/program.hpp"

#define PRAGMA(text) _Pragma(#text)
#define EXPANDED_PRAGMA(text) PRAGMA(text)

#ifdef TARGET
#include <immintrin.h>
#ifdef __clang__
EXPANDED_PRAGMA(clang attribute push(__attribute__((target(TARGET))), apply_to = function))
#else
#pragma GCC push_options
EXPANDED_PRAGMA(GCC target(TARGET))
#endif
#endif

namespace kernel::PATH {
namespace {
#include "flow/stopping.inc"
#include "flow/ball.inc"
#include "flow/series.inc"
#include "flow/values.inc"
#include "flow/tangents.inc"
#include "flow/balance.inc"
#include "flow/frame.inc"
#include "flow/lohner.inc"
#include "flow/tails.inc"
#include "flow/scout.inc"
#include "flow/pilot.inc"
#include "flow/convoy.inc"
#include "flow/integrator.inc"
}  // namespace
}  // namespace kernel::PATH

#ifdef TARGET
#ifdef __clang__
#pragma clang attribute pop
#else
#pragma GCC pop_options
#endif
#endif

kernel::Flowpipe kernel::PATH::integrate(const Launch& launch) { return run(launch); }
