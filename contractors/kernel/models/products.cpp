// The inner loop of all products, for each vector path. A lane holds one product of a sum of products.
#include "models/space.hpp"

namespace kernel {
namespace {

template <int Width> struct Lanes { typedef double type __attribute__((vector_size(8 * Width))); };

// `Blocks` vectors of `Width` doubles make up the lanes of one term.
template <int Width, int Blocks, bool Weighted>
[[gnu::always_inline]] inline void add_products(const Space& space, const double* a, const double* b, int outputs, double* sums) {
    using Vector = typename Lanes<Width>::type;
    const Vector *left = reinterpret_cast<const Vector*>(a), *right = reinterpret_cast<const Vector*>(b);
    const Space::Pair* pairs = space.pairs.data();
    const float* weights = space.weights.data();
    const std::int32_t* firsts = space.firsts.data();
    for (int term = 0; term < outputs; ++term) {
        Vector sum = {};
        for (std::ptrdiff_t k = firsts[term], end = firsts[term + 1]; k < end; ++k) {
            const std::ptrdiff_t i = pairs[k].a, j = pairs[k].b;
            Vector product = left[i * Blocks] * right[j * Blocks];
            for (int block = 1; block < Blocks; ++block) product += left[i * Blocks + block] * right[j * Blocks + block];
            if constexpr (Weighted) product *= double(weights[k]);
            sum += product;
        }
        double total = sum[0] + sum[1];
        if constexpr (Width >= 4) total += sum[2] + sum[3];
        if constexpr (Width >= 8) total += (sum[4] + sum[5]) + (sum[6] + sum[7]);
        sums[term] += total;
    }
}

template <int Width, int Blocks>
[[gnu::always_inline]] inline void in_basis(const Space& space, const double* a, const double* b, int outputs, double* sums) {
    if (space.basis == Basis::TAYLOR) add_products<Width, Blocks, false>(space, a, b, outputs, sums);
    else add_products<Width, Blocks, true>(space, a, b, outputs, sums);
}

#if defined(__x86_64__)
[[gnu::target("avx2")]] void with_avx2(const Space& space, int lanes, const double* a, const double* b, int outputs, double* sums) {
    lanes == 4 ? in_basis<4, 1>(space, a, b, outputs, sums) : in_basis<4, 2>(space, a, b, outputs, sums);
}

[[gnu::target("avx512f")]] void with_avx512(const Space& space, const double* a, const double* b, int outputs, double* sums) {
    in_basis<8, 1>(space, a, b, outputs, sums);
}
#endif

}  // namespace

void Space::multiply(int lanes, const double* a, const double* b, int outputs, double* sums) const {
#if defined(__x86_64__)
    if (lanes == 8 && widest_ == 8) return with_avx512(*this, a, b, outputs, sums);
    if (lanes >= 4 && widest_ >= 4) return with_avx2(*this, lanes, a, b, outputs, sums);
#endif
    if (lanes == 2) in_basis<2, 1>(*this, a, b, outputs, sums);
    else if (lanes == 4) in_basis<2, 2>(*this, a, b, outputs, sums);
    else in_basis<2, 4>(*this, a, b, outputs, sums);
}

}  // namespace kernel
