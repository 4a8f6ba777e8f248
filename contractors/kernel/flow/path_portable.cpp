#define PATH portable
#define FUSED_LANES 0
#include "flow/path.inc"
