"""Fixtures for all tests."""

import os

import mpmath as mp
import pytest

from contractors._kernel import available_paths
from contractors.enclosures.leg import PATH_VARIABLE
from tests.planted.draws import DIGITS
from tests.planted.odes import Planted

# `DACSP_TEST_SCALE=50 make test` draws fifty times as many random cases.
SCALE = int(os.environ.get("DACSP_TEST_SCALE", "1"))


@pytest.fixture
def plant():
    return Planted


@pytest.fixture(params=available_paths())
def each_path(request, monkeypatch):
    monkeypatch.setenv(PATH_VARIABLE, request.param)


def pytest_generate_tests(metafunc):
    """`@pytest.mark.seeds(n)` runs a test for n values of `seed`, times the scale."""
    if marker := metafunc.definition.get_closest_marker("seeds"):
        metafunc.parametrize("seed", range(marker.args[0] * SCALE))


@pytest.fixture
def assert_encloses():
    """Checks that an interval holds a value, given as a function of mpmath, and is no wider than `width`."""

    def check(interval, value, width=1e-11):
        with mp.workdps(DIGITS):
            exact = mp.mpf(value() if callable(value) else value)
            assert interval.lo - mp.mpf("1e-30") <= exact <= interval.hi + mp.mpf("1e-30"), (interval, exact)
            assert interval.width <= width * max(1, abs(exact))

    return check
