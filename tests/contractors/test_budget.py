"""What Ctrl-C does before and after a loop has asked for the budget."""

import signal
import threading

import pytest

from contractors import budget


@pytest.fixture(autouse=True)
def short_grace(monkeypatch):
    monkeypatch.setattr(budget, "_GRACE", 0.01)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def wait_for_alarms():
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.join()


def test_work_that_never_asks_is_abandoned():
    with pytest.raises(KeyboardInterrupt), budget.limited(None):
        signal.raise_signal(signal.SIGINT)
        wait_for_alarms()


def test_work_that_has_asked_may_finish_until_a_second_signal():
    with budget.limited(None):
        assert not budget.is_spent()
        signal.raise_signal(signal.SIGINT)
        wait_for_alarms()
        assert budget.is_spent()
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


def test_work_that_asks_in_time_may_finish(monkeypatch):
    monkeypatch.setattr(budget, "_GRACE", 600)
    with budget.limited(None):
        signal.raise_signal(signal.SIGINT)
        assert budget.is_spent()
    wait_for_alarms()  # the alarm ends with the block
