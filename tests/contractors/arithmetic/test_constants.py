"""The constants in the kernel's source are what their comments say."""

import math
import re
from pathlib import Path

import mpmath as mp
import pytest

SOURCE = (Path(__file__).parents[3] / "contractors/kernel/arithmetic/constants.hpp").read_text()
LITERALS = {
    name: re.findall(r"-?0x[\w.]+(?:[+-]\d+)?|\b0\b", body)
    for name, body in re.findall(r"constexpr \S+ (\w+)(?:\[\])? = (.*?);", SOURCE, re.DOTALL)
}
HEAD = float.fromhex(LITERALS["half_pi_head"][0])
SPLITS = {
    "half_pi_rest": (66, lambda: [mp.pi / 2 - HEAD]),
    "log_two": (36, lambda: [mp.log(2)]),
    "log_sixteenths": (36, lambda: [mp.log(j / 16) for j in range(12, 25)]),
    "atan_eighths": (36, lambda: [mp.atan(j / 8) for j in range(9)]),
}


@pytest.fixture(autouse=True)
def precision():
    with mp.workprec(1400):
        yield


def doubles(name):
    return [float.fromhex(literal) for literal in LITERALS[name]]


def is_tightest(lo, hi, value):
    return lo <= value <= hi <= math.nextafter(lo, math.inf)


def test_every_constant_is_checked():
    assert set(LITERALS) == {"pi", "half_pi", "half_pi_head", "two_over_pi_words", *SPLITS}


def test_pi():
    assert is_tightest(*doubles("pi"), mp.pi)
    assert is_tightest(*doubles("half_pi"), mp.pi / 2)
    assert all(x.as_integer_ratio()[0] < 2**33 for x in (HEAD, doubles("half_pi_rest")[0]))
    words = "".join(word.removeprefix("0x") for word in LITERALS["two_over_pi_words"])
    assert len(words) == 20 * 16 and int(words, 16) == int(mp.floor(2**1217 / mp.pi))


@pytest.mark.parametrize("name", SPLITS)
def test_split_constants(name):
    bits, values = SPLITS[name]
    parts = doubles(name)
    for head, lo, hi, value in zip(parts[::3], parts[1::3], parts[2::3], values(), strict=True):
        assert (head * 2**bits).is_integer() and is_tightest(lo, hi, value - head)
