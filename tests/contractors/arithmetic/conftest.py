"""Random operands, and what mpmath says about them."""

import math
import operator
import random
import struct

import mpmath as mp
import pytest

from contractors._kernel import Op


def real_power(a, b):
    if a < 0 or (a == 0 and b <= 0):
        return None
    if a == 0 or abs(b * mp.log(a)) < 2000:
        return a**b
    # Far outside the doubles any stand-in rounds alike, and mpmath would need an enormous exponent.
    return mp.mpf(2) ** (2000 if b * mp.log(a) > 0 else -2000)


def clamped(function):
    return lambda a, b: function(max(-2000, min(2000, a)))


def tanh(a, b):
    # The distance from 1 is 2 exp(-2a), which the precision must resolve.
    with mp.workprec(2300 if abs(a) > 50 else mp.mp.prec):
        return mp.tanh(max(-760, min(760, a)))


FUNCTIONS = {
    Op.ADD: operator.add,
    Op.SUB: operator.sub,
    Op.MUL: operator.mul,
    Op.DIV: lambda a, b: a / b if b else None,
    Op.QUOTIENT: lambda a, b: a / b if b else None,
    Op.POWN: lambda a, b: a ** int(b) if a or b >= 0 else None,
    Op.POW: real_power,
    Op.ATAN2: lambda a, b: mp.atan2(a, b) if a or b else None,
    Op.MIN: min,
    Op.MAX: max,
    Op.NEG: lambda a, b: -a,
    Op.SQR: lambda a, b: a * a,
    Op.SQRT: lambda a, b: mp.sqrt(a) if a >= 0 else None,
    Op.EXP: clamped(mp.exp),
    Op.LOG: lambda a, b: mp.log(a) if a > 0 else None,
    Op.SIN: lambda a, b: mp.sin(a),
    Op.COS: lambda a, b: mp.cos(a),
    Op.TAN: lambda a, b: mp.tan(a),
    Op.ASIN: lambda a, b: mp.asin(a) if abs(a) <= 1 else None,
    Op.ACOS: lambda a, b: mp.acos(a) if abs(a) <= 1 else None,
    Op.ATAN: lambda a, b: mp.atan(a),
    Op.SINH: clamped(mp.sinh),
    Op.COSH: clamped(mp.cosh),
    Op.TANH: tanh,
    Op.ABS: lambda a, b: abs(a),
}
EDGES = [0.0, 1.0, 2.0, 0.5, 0.625, 0.75, 0.78, 5e-324, 2.0**-1022, 2.0**20, 2.0**30, 709.782712893384, 710.47, 745.13]


class Trial:
    """Seeded draws for one operation."""

    def __init__(self, op):
        self.op, self.random = op, random.Random(int(op))

    def number(self):
        pick, sign = self.random.randrange(8), self.random.choice([-1, 1])
        if pick == 0:
            x = struct.unpack("d", struct.pack("Q", self.random.randrange(0x7FF << 52)))[0]
        elif pick == 1:
            x = self.random.choice([*EDGES, self.random.randrange(1, 2 ** self.random.randrange(2, 22)) * math.pi / 2])
            x += self.random.choice([0, 0, 0, -1, 1, 2]) * math.ulp(x)
        elif pick == 2:
            x = 1 + self.random.uniform(-1, 1) * 2.0 ** -self.random.randrange(53)
        elif pick == 3:
            x = 2 ** self.random.uniform(-60, 60)
        else:
            x = self.random.uniform(0, [1, 2, 10, 750][pick - 4])
        return sign * x

    def point(self):
        a, b = self.number(), self.number()
        if self.op in (Op.POW, Op.POWN) and abs(a) not in (0, 1) and self.random.random() < 0.4:
            b = self.random.uniform(-745, 710) / math.log(abs(a))  # the powers that magnify errors most
        elif self.op == Op.POWN:
            b = self.random.randint(-9, 9)
        return a, float(round(max(-(2**53), min(2**53, b)))) if self.op == Op.POWN else b

    def around(self, x):
        def reach():
            return self.random.choice([0, 0, math.inf, abs(x), abs(self.number()), *[self.random.uniform(0, 4)] * 3])

        return x - reach(), x + reach()

    def box(self, a, b):
        return self.around(a), (b, b) if self.op == Op.POWN else self.around(b)

    def value(self, a, b):
        """The value at a point, or None outside the domain."""
        # The value at a tiny argument x may differ from a double by as little as x^3.
        plain = all(x == 0 or 1e-20 < abs(x) < 1e20 for x in (a, b))
        with mp.workprec(4400 if self.op == Op.ATAN2 and not plain else 300 if plain else 2300):
            return FUNCTIONS[self.op](mp.mpf(a), mp.mpf(b))

    def planted(self, count):
        """Points of the domain with their values."""
        while count:
            a, b = self.point()
            if (value := self.value(a, b)) is not None:
                count -= 1
                yield a, b, value

    @staticmethod
    def tightest(value):
        biggest = math.nextafter(math.inf, 0)
        near = float(max(-biggest, min(biggest, value)))
        lo = near if near <= value else math.nextafter(near, -math.inf)
        return lo, near if near >= value else math.nextafter(near, math.inf)

    @classmethod
    def excess(cls, bounds, least, greatest):
        """By how many ulps the bounds exceed the tightest ones."""
        best = cls.tightest(least)[0], cls.tightest(greatest)[1]
        return max(
            0 if got == want else abs(got - want) / math.ulp(want) for got, want in zip(bounds, best, strict=True)
        )


@pytest.fixture(params=FUNCTIONS, ids=lambda op: op.name)
def trial(request):
    return Trial(request.param)


@pytest.fixture
def trial_of():
    return Trial
