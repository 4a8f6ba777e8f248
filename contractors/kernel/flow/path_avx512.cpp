#if defined(__x86_64__)
#define PATH avx512
#define FUSED_LANES 8
#define TARGET "avx2,fma,avx512f,avx512dq,avx512vl"
#include "flow/path.inc"
#endif
