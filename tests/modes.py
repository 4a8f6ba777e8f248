"""The floating-point modes that another library may leave a thread in."""

import ctypes
import platform
import struct
from contextlib import contextmanager

CAN_SET_MODES = (platform.system(), platform.machine()) == ("Linux", "x86_64")

# The argument of fesetround, and the bits of MXCSR for flush-to-zero and denormals-are-zero.
MODES = [(0x400, 0), (0x800, 0), (0xC00, 0), (0, 0x8040), (0x800, 0x8040)]
MXCSR_OFFSET, STATUS_FLAGS = 28, 0x3F


@contextmanager
def environment(rounding, flush):
    """Run a block in a mode, and check that it leaves the mode as it was."""
    libc = ctypes.CDLL("libm.so.6")

    def current():
        state = ctypes.create_string_buffer(32)
        libc.fegetenv(state)
        return state, struct.unpack_from("I", state, MXCSR_OFFSET)[0] & ~STATUS_FLAGS

    saved, _ = current()
    try:
        libc.fesetround(rounding)
        state, control = current()
        struct.pack_into("I", state, MXCSR_OFFSET, control | flush)
        libc.fesetenv(state)
        yield
        assert (libc.fegetround(), current()[1]) == (rounding, control | flush), "the mode was not restored"
    finally:
        libc.fesetenv(saved)
