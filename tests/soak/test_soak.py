"""A sample of the soak, and the pool that runs it."""

import os
import signal

import pytest

from tests.isolation import run_isolated
from tests.soak.__main__ import soak
from tests.soak.cases import KINDS, Case
from tests.soak.questions import IDLE


@pytest.mark.parametrize("kind", KINDS)
def test_the_first_cases_of_each_kind(kind):
    cases = (case for case in map(Case, range(100_000)) if case.kind == kind)
    outcomes = [next(cases).run() for _ in range(4 + int(KINDS[kind][0]))]
    assert set(outcomes) != {IDLE}


def test_a_range_is_reported(capsys):
    assert soak(first=10, last=14, count=100, workers=2) == 0
    assert "5 cases from number 10" in capsys.readouterr().out


def misbehave(number):
    while number == 1:
        pass
    if number == 2:
        os.kill(os.getpid(), signal.SIGKILL)
    return 12 // number


def test_an_error_a_hang_and_a_crash_each_cost_one_case():
    error, hang, crash, sound = run_isolated(misbehave, range(4), workers=1, seconds=0.2)
    assert "ZeroDivisionError" in error.fault
    assert (hang.fault, crash.fault) == ("no answer within 0.2 s", "the process ended with status -9")
    assert (sound.number, sound.value, sound.fault) == (3, 4, None)
