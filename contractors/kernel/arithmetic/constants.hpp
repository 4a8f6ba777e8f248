// Enclosures of constants. The tests read this file and check each against mpmath.
#pragma once

#include <cstdint>

#include "arithmetic/split.hpp"

namespace kernel {

constexpr Interval pi = {0x1.921fb54442d18p+1, 0x1.921fb54442d19p+1};
constexpr Interval half_pi = {0x1.921fb54442d18p+0, 0x1.921fb54442d19p+0};

// pi/2 is the sum of these. Both doubles have at most 33 bits, so their products with an integer below 2^20 are exact.
constexpr double half_pi_head = 0x1.921fb544p+0;
constexpr Split half_pi_rest = {0x1.0b4611a6p-34, {0x1.3198a2e037073p-69, 0x1.3198a2e037074p-69}};

// The heads from here on are multiples of 2^-36, so their integer combinations below 2^17 are exact.
constexpr Split log_two = {0x1.62e42fefap-1, {0x1.cf79abc9e3b39p-40, 0x1.cf79abc9e3b3ap-40}};

// log(j/16) for j = 12, ..., 24.
constexpr Split log_sixteenths[] = {
    {-0x1.269621138p-2, {0x1.9236c3e20a44cp-37, 0x1.9236c3e20a44dp-37}},
    {-0x1.a93ed3c9p-3, {0x1.4987243505621p-37, 0x1.4987243505622p-37}},
    {-0x1.1178e8228p-3, {0x1.b8421cc74be03p-43, 0x1.b8421cc74be04p-43}},
    {-0x1.08598b5ap-4, {0x1.c5f9775c0264p-40, 0x1.c5f9775c02641p-40}},
    {0, {0, 0}},
    {0x1.f0a30cp-5, {0x1.162a6617cc971p-37, 0x1.162a6617cc972p-37}},
    {0x1.e27076e2p-4, {0x1.5e5cbd3d50fffp-37, 0x1.5e5cbd3d51p-37}},
    {0x1.5ff3070ap-3, {0x1.e4f4f21cf8828p-37, 0x1.e4f4f21cf8829p-37}},
    {0x1.c8ff7c798p-3, {0x1.4d10d612ec0f7p-38, 0x1.4d10d612ec0f8p-38}},
    {0x1.1675caba8p-2, {0x1.d30701ce63eabp-37, 0x1.d30701ce63eacp-37}},
    {0x1.4618bc21cp-2, {0x1.7b09f42decdecp-40, 0x1.7b09f42decdedp-40}},
    {0x1.739d7f6b8p-2, {0x1.e8034e712629fp-37, 0x1.e8034e71262ap-37}},
    {0x1.9f323ecbcp-2, {0x1.cc25f95b46bb3p-37, 0x1.cc25f95b46bb4p-37}},
};

// atan(j/8) for j = 0, ..., 8.
constexpr Split atan_eighths[] = {
    {0, {0, 0}},
    {0x1.fd5ba9aap-4, {0x1.85edb8cb225e6p-37, 0x1.85edb8cb225e7p-37}},
    {0x1.f5b75f928p-3, {0x1.203758ab6e3cfp-37, 0x1.203758ab6e3dp-37}},
    {0x1.6f61941e4p-2, {0x1.bde11ce2a8c84p-39, 0x1.bde11ce2a8c85p-39}},
    {0x1.dac67056p-2, {0x1.bb4f68adfc88bp-38, 0x1.bb4f68adfc88cp-38}},
    {0x1.1e00babdep-1, {0x1.fd67e6d720d78p-38, 0x1.fd67e6d720d79p-38}},
    {0x1.4978fa326p-1, {0x1.3dc249066a1fcp-38, 0x1.3dc249066a1fdp-38}},
    {0x1.700a7c578p-1, {0x1.18cf39e596d2ap-39, 0x1.18cf39e596d2bp-39}},
    {0x1.921fb5444p-1, {0x1.68c234c4c6628p-40, 0x1.68c234c4c6629p-40}},
};

// floor(2^1216 * 2/pi), most significant word first: the binary point follows the first word.
constexpr std::uint64_t two_over_pi_words[] = {
    0x0000000000000000, 0xa2f9836e4e441529, 0xfc2757d1f534ddc0, 0xdb6295993c439041, 0xfe5163abdebbc561,
    0xb7246e3a424dd2e0, 0x06492eea09d1921c, 0xfe1deb1cb129a73e, 0xe88235f52ebb4484, 0xe99c7026b45f7e41,
    0x3991d639835339f4, 0x9c845f8bbdf9283b, 0x1ff897ffde05980f, 0xef2f118b5a0a6d1f, 0x6d367ecf27cb09b7,
    0x4f463f669e5fea2d, 0x7527bac7ebe5f17b, 0x3d0739f78a5292ea, 0x6bfb5fb11f8d5d08, 0x56033046fc7b6bab,
};

}  // namespace kernel
