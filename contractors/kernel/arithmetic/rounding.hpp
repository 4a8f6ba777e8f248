// The floating-point environment that every bound in the kernel assumes.
#pragma once

#include <cfenv>
#include <cfloat>
#include <cstdint>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

static_assert(FLT_EVAL_METHOD == 0, "each operation must be rounded once, to double");

namespace kernel {

enum class Direction { nearest, upward };

// Sets a rounding direction, with gradual underflow and no traps, until the end of the scope.
class Rounding {
public:
#if defined(__x86_64__)
    explicit Rounding(Direction direction = Direction::upward) : saved_(_mm_getcsr()) {
        constexpr unsigned traps_masked = 0x1f80, toward_infinity = 0x4000;
        _mm_setcsr(direction == Direction::upward ? traps_masked | toward_infinity : traps_masked);
        fence();
    }
    ~Rounding() {
        fence();
        _mm_setcsr(saved_);
    }
#else
    explicit Rounding(Direction direction = Direction::upward) {
        std::fegetenv(&saved_);
        std::fesetenv(FE_DFL_ENV);
        std::fesetround(direction == Direction::upward ? FE_UPWARD : FE_TONEAREST);
        fence();
    }
    ~Rounding() {
        fence();
        std::fesetenv(&saved_);
    }
#endif
    Rounding(const Rounding&) = delete;
    Rounding& operator=(const Rounding&) = delete;

private:
    // Compilers move arithmetic on registers across a mode switch, but no load or store crosses this. So code under
    // a Rounding takes its operands from memory and leaves its results there, or calls into another source file.
    static void fence() { asm volatile("" ::: "memory"); }

#if defined(__x86_64__)
    unsigned saved_;
#else
    std::fenv_t saved_;
#endif
};

}  // namespace kernel
