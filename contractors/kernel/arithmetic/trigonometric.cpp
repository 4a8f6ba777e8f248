// sin, cos and tan, tight for arguments of any size.
#include "arithmetic/constants.hpp"
#include "arithmetic/elementary.hpp"
#include "arithmetic/series.hpp"

namespace kernel {
namespace {

// x = k pi/2 + r with |r| < 0.79. Only k modulo 8 matters.
struct Reduced {
    unsigned k;
    Split r;
};

// Payne and Hanek's reduction, for finite |x| >= 1.
Reduced reduce_by_words(double x) {
    using Wide = unsigned __int128;
    // |x| = m 2^e. The bits of 2/pi of weight 2^(3-e) and more add multiples of 8 to |x| 2/pi; take the next 192.
    const std::uint64_t bits = to_bits(std::abs(x)), m = (bits & ((1ull << 52) - 1)) | 1ull << 52;
    const int e = static_cast<int>(bits >> 52) - 1075, first = e + 61;
    const auto window = [first](int i) -> Wide {
        const std::uint64_t* word = two_over_pi_words + first / 64 + i;
        return static_cast<std::uint64_t>((Wide{word[0]} << 64 | word[1]) >> (64 - first % 64));
    };
    // Modulo 8, |x| 2/pi = (turns + d) 2^-125. The dropped word and the later bits make 0 <= d < 1 + 2^-11.
    const Wide turns = (m * window(0) << 64) + m * window(1) + (m * window(2) >> 64);
    const Wide centred = turns + (Wide{1} << 124);
    const unsigned k = static_cast<unsigned>(centred >> 125);
    // The fraction, in three pieces of at most 42 bits that convert exactly.
    const auto piece = [centred](int from, int count) {
        return static_cast<double>(static_cast<std::int64_t>(centred >> from) & ((std::int64_t{1} << count) - 1));
    };
    const Split upper = split_sum(piece(84, 41) * 0x1p-41 - 0.5, piece(42, 42) * 0x1p-83);
    const Split fraction = split_sum(upper.head, piece(0, 42) * 0x1p-125);
    const Interval rest = upper.tail + fraction.tail + Interval{0, 0x1p-124};
    const Split r = split_product(fraction.head, half_pi_head);
    const Interval tail = r.tail + times(fraction.head, half_pi_rest.enclosure()) + rest * half_pi;
    return x > 0 ? Reduced{k, {r.head, tail}} : Reduced{-k, {-r.head, -tail}};
}

Reduced reduce(double x) {
    if (std::abs(x) < 0.78) return {0, {x, zero}};
    if (std::abs(x) >= 0x1p20) return reduce_by_words(x);
    // Cody and Waite's reduction. x - k half_pi_head is a multiple of 2^-53 below 1, so exact.
    const int k = static_cast<int>(x * 0x1.45f306dc9c883p-1 + (0x1p20 + 0.5)) - (1 << 20);
    const Split r = split_sum(x - k * half_pi_head, -k * half_pi_rest.head);
    // Its error is near k 2^-120, which must be small beside r.
    if (std::abs(r.head) < std::abs(k) * 0x1p-60) return reduce_by_words(x);
    return {static_cast<unsigned>(k), {r.head, plus(r.tail, times(-k, half_pi_rest.tail))}};
}

// sin(x + quarters pi/2).
Interval sine(const Reduced& x, unsigned quarters = 0) {
    const unsigned k = x.k + quarters;
    const Interval r = x.r.enclosure(), z = -sqr(r);
    const Interval y = k & 1 ? plus(1, scaled(z, series<Series::COSH, 8>(z)))
                             : plus(x.r.head, plus(x.r.tail, -scaled(scaled(r, -z), series<Series::SINH, 8>(z))));
    return k & 2 ? -y : y;
}

// Bit i is set if a multiple k pi/2 with k = i modulo 4 may lie between two points less than 7 apart.
unsigned multiples_between(const Reduced& from, const Reduced& to) {
    // Their k differ by at most 7 / (pi/2) + 1.01 < 8, so the difference modulo 8 is the difference.
    const int first = from.r.enclosure().lo > 0;
    const int last = static_cast<int>((to.k - from.k) & 7) - (to.r.enclosure().hi < 0);
    unsigned found = 0;
    for (int i = first; i <= last; ++i) found |= 1u << ((from.k + i) & 3);
    return found;
}

Interval wave(Interval a, unsigned quarters) {
    if (!(a.width() < 7)) return signed_unit;
    Reduced from = reduce(a.lo);
    from.k += quarters;
    if (a.lo == a.hi) return sine(from);
    Reduced to = reduce(a.hi);
    to.k += quarters;
    // The extremes are at the ends, or at the odd multiples of pi/2.
    const unsigned found = multiples_between(from, to);
    const Interval ends = sine(from) | sine(to);
    return {found & 8 ? -1 : ends.lo, found & 2 ? 1 : ends.hi};
}

Interval tangent(const Reduced& x) { return sine(x) / sine(x, 1); }

}  // namespace

Interval sin(Interval a) { return wave(a, 0); }
Interval cos(Interval a) { return wave(a, 1); }

Interval tan(Interval a) {
    if (!(a.width() < 7)) return Interval::entire();
    const Reduced from = reduce(a.lo), to = a.lo == a.hi ? from : reduce(a.hi);
    if (multiples_between(from, to) & (2 | 8)) return Interval::entire();
    return a.lo == a.hi ? tangent(from) : Interval{tangent(from).lo, tangent(to).hi};
}

}  // namespace kernel
