#if defined(__x86_64__)
#define PATH avx2
#define FUSED_LANES 4
#define TARGET "avx2,fma"
#include "flow/path.inc"
#endif
