"""Runs numbered cases in worker processes, so that a crash, a hang or a flood of memory costs one case."""

import multiprocessing
import os
import resource
import signal
import time
import traceback
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any, NamedTuple
from unittest.mock import patch

_PATIENCE = 30  # a case that waits without computing is ended after this many times its CPU limit


class Report(NamedTuple):
    number: int
    value: Any  # what the case returned
    fault: str | None
    seconds: float


def cores():
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()


def _serve(run, connection, seconds, memory):
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(ValueError):  # macOS has no such limit
        resource.setrlimit(resource.RLIMIT_DATA, (memory, memory))
    with suppress(EOFError, ConnectionError):
        while True:
            number, started, value, fault = connection.recv(), time.process_time(), None, None
            signal.setitimer(signal.ITIMER_PROF, seconds)  # unhandled, it ends the process, also inside the kernel
            try:
                value = run(number)
            except Exception:
                fault = traceback.format_exc(-6)
            connection.send(Report(number, value, fault, time.process_time() - started))


class _Worker:
    def __init__(self, run, seconds, memory):
        context = multiprocessing.get_context("spawn")
        self.connection, other = context.Pipe()
        self.process, self.seconds = context.Process(target=_serve, args=(run, other, seconds, memory)), seconds
        with patch.dict(os.environ, OPENBLAS_NUM_THREADS="1"):  # each thread of BLAS reserves memory, and spins
            self.process.start()
        other.close()

    def give(self, number):
        self.number, self.deadline = number, time.monotonic() + 60 + _PATIENCE * self.seconds
        self.connection.send(number)

    def report(self):
        with suppress(EOFError, ConnectionError):
            if self.connection.poll():
                return self.connection.recv()
        self.process.join(1)
        code = self.process.exitcode
        self.close()
        is_hung = code in (None, -signal.SIGPROF)
        fault = f"no answer within {self.seconds} s" if is_hung else f"the process ended with status {code}"
        return Report(self.number, None, fault, self.seconds * is_hung)

    def close(self):
        self.process.kill()
        self.process.join()
        self.connection.close()


def run_isolated(run, numbers, workers, seconds, memory=4 << 30):
    """Yields a `Report` of `run(number)` for each number. A case may use `seconds` of CPU, and `memory` bytes."""
    busy, idle = [], []

    def collect():
        ready = wait([worker.connection for worker in busy], 1)
        for worker in [each for each in busy if each.connection in ready or time.monotonic() > each.deadline]:
            report = worker.report()
            busy.remove(worker)
            idle.extend([] if worker.connection.closed else [worker])
            yield report

    try:
        for number in numbers:
            busy.append(idle.pop() if idle else _Worker(run, seconds, memory))
            busy[-1].give(number)
            while len(busy) == workers:
                yield from collect()
        while busy:
            yield from collect()
    finally:
        for worker in busy + idle:
            worker.close()
