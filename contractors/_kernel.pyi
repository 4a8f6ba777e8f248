from enum import IntEnum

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
