from collections.abc import Callable
from enum import Enum, IntEnum
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

_Floats: TypeAlias = NDArray[np.float64]
_T = TypeVar("_T")

class Op(IntEnum):
    INPUT = 0
    CONSTANT = 1
    ADD = 2
    SUB = 3
    MUL = 4
    DIV = 5
    QUOTIENT = 6
    POWN = 7
    POW = 8
    ATAN2 = 9
    MIN = 10
    MAX = 11
    NEG = 12
    SQR = 13
    SQRT = 14
    EXP = 15
    LOG = 16
    SIN = 17
    COS = 18
    TAN = 19
    ASIN = 20
    ACOS = 21
    ATAN = 22
    SINH = 23
    COSH = 24
    TANH = 25
    ABS = 26

class Grade(IntEnum):
    SMOOTH = 0
    KINKED = 1
    CONTINUOUS = 2
    DOUBTFUL = 3

def apply_scalar(op: Op, a_lo: float, a_hi: float, b_lo: float, b_hi: float) -> tuple[float, float]: ...
def reverse_scalar(
    op: Op, value_lo: float, value_hi: float, a_lo: float, a_hi: float, b_lo: float, b_hi: float
) -> tuple[tuple[float, float], tuple[float, float]]: ...
def grade_scalar(op: Op, a_lo: float, a_hi: float, b_lo: float, b_hi: float) -> Grade: ...
def partials_scalar(
    op: Op, a_lo: float, a_hi: float, b_lo: float, b_hi: float
) -> tuple[tuple[float, float], tuple[float, float]]: ...
def call_in_default_mode(function: Callable[[], _T], /) -> _T: ...
def apply_arrays(op: Op, a: _Floats, b: _Floats) -> _Floats: ...
def meet(target: _Floats, other: _Floats) -> bool: ...
def centres(boxes: _Floats) -> _Floats: ...
def gain(before: _Floats, after: _Floats) -> float: ...
def matmul(a: _Floats, b: _Floats) -> _Floats: ...
def form_ranges(forms: _Floats, offsets: _Floats) -> _Floats: ...
def sweep_rows(forms: _Floats, ranges: _Floats, offsets: _Floats) -> bool: ...
def choose_pivots(matrix: _Floats, forced: int, threshold: float) -> list[tuple[int, int]]: ...
def bridge(entry: _Floats, exit: _Floats, change: _Floats) -> _Floats: ...

class Polytope:
    def __init__(self, rows: _Floats, ranges: _Floats, box: _Floats) -> None: ...
    @property
    def is_empty(self) -> bool: ...
    def ranges(self, forms: _Floats) -> _Floats: ...
    def vertex(self, direction: _Floats) -> _Floats: ...

class Tape:
    def __init__(
        self, code: NDArray[np.int32], constants: _Floats, outputs: NDArray[np.int32], inputs: int
    ) -> None: ...
    @property
    def length(self) -> int: ...
    def evaluate(self, shared: _Floats, varying: _Floats) -> tuple[_Floats, NDArray[np.uint8]]: ...
    def hc4(self, shared: _Floats, varying: _Floats, ranges: _Floats, ratio: float) -> bool: ...
    def linearise(
        self, shared: _Floats, varying: _Floats, shared_forms: _Floats, varying_forms: _Floats
    ) -> _Floats: ...

class Outcome(Enum):
    ARRIVED = 0
    GROWN = 1
    ESCAPED = 2
    TOO_WIDE = 3
    STALLED = 4
    UNDEFINED = 5
    TOO_LONG = 6
    STOPPED = 7

class Flowpipe:
    @property
    def outcome(self) -> Outcome: ...
    @property
    def trusted(self) -> float: ...
    @property
    def steps(self) -> int: ...
    @property
    def reach(self) -> tuple[float, float]: ...
    @property
    def nbytes(self) -> int: ...
    def knots(self) -> _Floats: ...
    def enclose(self, times: _Floats) -> _Floats: ...

def available_paths() -> list[str]: ...
def integrate(
    field: Tape,
    box: _Floats,
    columns: NDArray[np.intp],
    centre: _Floats,
    span: _Floats,
    forward: bool,
    affine: bool,
    growth_limit: float,
    limits: _Floats,
    must_stop: Callable[[], bool],
    path: str,
) -> Flowpipe: ...
def contract_derivative(instants: _Floats, cells: _Floats, slopes: _Floats) -> bool: ...
def contract_barriers(
    field: Tape, reals: _Floats, instants: _Floats, cells: _Floats, forward: bool, must_stop: Callable[[], bool]
) -> bool: ...
