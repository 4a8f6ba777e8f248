"""Workers on this machine. They are forks, so they have the problem already, and no script is run again."""

from __future__ import annotations

import gc
import os
import queue
import selectors
import signal
import socket
import struct
import sys
import threading
import time
import traceback
import warnings
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NoReturn

from contractors import budget
from dacsp.parallel.tasks import perform
from dacsp.search.examiner import Examiner

_HURRY = b""  # any other message to a worker is a task
_HEADER = struct.Struct("<Q")
_TICK, _PATIENCE = 0.05, 100  # seconds between two looks at the budget or the parent; ticks that a message may stall


@dataclass(eq=False)
class _Worker:
    pid: int
    link: socket.socket
    tickets: deque[int] = field(default_factory=deque)
    is_hurried: bool = False  # since its last task was sent


class Processes:
    """Each is started when the others are busy. One that dies is not replaced."""

    seconds = 0.05

    def __init__(self, examiner: Examiner, count: int) -> None:
        self._examiner, self._unborn = examiner, count
        self._workers: list[_Worker] = []
        self._selector = selectors.PollSelector()
        self._lost: list[int] = []

    def size(self) -> int:
        return self._unborn + len(self._workers)

    def send(self, ticket: int, task: bytes) -> None:
        if self._unborn and all(worker.tickets for worker in self._workers):
            self._start()
        if (worker := min(self._workers, key=lambda each: len(each.tickets), default=None)) is None:
            self._lost.append(ticket)
            return
        worker.tickets.append(ticket)
        self._tell(worker, task)

    def hurry(self) -> None:
        for worker in [each for each in self._workers if each.tickets and not each.is_hurried]:
            self._tell(worker, _HURRY)

    def receive(self, timeout: float) -> list[tuple[int, bytes | None]]:
        replies: list[tuple[int, bytes | None]] = []
        for key, _ in self._selector.select(0 if self._lost else timeout):
            try:
                data = _read(key.data.link)
                replies.append((key.data.tickets.popleft(), data))
            except OSError:
                self._dismiss(key.data)
        lost, self._lost = self._lost, []
        return replies + [(ticket, None) for ticket in lost]

    def close(self) -> None:
        for worker in self._workers[:]:
            self._dismiss(worker)

    def _tell(self, worker: _Worker, message: bytes) -> None:
        worker.is_hurried = message == _HURRY
        try:
            _write(worker.link, message)
        except OSError:
            self._dismiss(worker)

    def _start(self) -> None:
        parent = os.getpid()
        for stream in (sys.stdout, sys.stderr):
            with suppress(AttributeError, OSError, ValueError):  # a worker that prints would repeat what is buffered
                stream.flush()
        self._unborn -= 1
        try:
            ours, theirs = socket.socketpair()
            with theirs, warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                # A lock of another thread may hold a fork up for ever. The loop never depends on a worker.
                if not (pid := _fork(ours)):
                    _serve(self._examiner, theirs, parent, [ours, *(worker.link for worker in self._workers)])
        except (OSError, RuntimeError):  # no more processes or files are allowed, or this interpreter cannot fork
            self._unborn = 0
            return
        ours.settimeout(_TICK)
        self._workers.append(_Worker(pid, ours))
        self._selector.register(ours, selectors.EVENT_READ, self._workers[-1])

    def _dismiss(self, worker: _Worker) -> None:
        self._workers.remove(worker)
        self._selector.unregister(worker.link)
        self._lost += worker.tickets
        # A handler of SIGCHLD may have reaped it, and then its number is free for another process.
        with suppress(ChildProcessError, ProcessLookupError):
            if not os.waitpid(worker.pid, os.WNOHANG)[0]:
                os.kill(worker.pid, signal.SIGKILL)
                os.waitpid(worker.pid, 0)
        worker.link.close()


def _fork(link: socket.socket) -> int:
    """The child starts with Ctrl-C blocked, so that it can never unwind into the parent's code."""
    mask, pid = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT}), -1
    try:
        pid = os.fork()
    finally:
        if pid:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        if pid < 0:
            link.close()
    return pid


def _serve(examiner: Examiner, link: socket.socket, parent: int, inherited: list[socket.socket]) -> NoReturn:
    """It ends without the parent's exit handlers, and collects none of the parent's garbage."""
    try:
        gc.freeze()
        gc.set_threshold(20_000)
        signal.set_wakeup_fd(-1)
        for number in signal.valid_signals():
            if callable(signal.getsignal(number)):
                signal.signal(number, signal.SIG_DFL)
        for each in inherited:
            each.close()
        link.settimeout(None)
        tasks, replies = queue.SimpleQueue[tuple[bytes, threading.Event]](), queue.SimpleQueue[bytes]()
        hurry = threading.Event()

        def listen() -> None:
            nonlocal hurry
            if (message := _read(link)) == _HURRY:
                hurry.set()
                hurry = threading.Event()
            else:
                tasks.put((message, hurry))

        def watch() -> None:
            time.sleep(_TICK)
            if os.getppid() != parent:
                raise ConnectionError

        # With threads for both directions, neither end waits while the other computes.
        for step in (listen, lambda: _write(link, replies.get()), watch):
            threading.Thread(target=_repeat, args=[step], daemon=True).start()
        while True:
            task, event = tasks.get()
            replies.put(perform(examiner, task, event.is_set))
    except Exception:
        traceback.print_exc()
    finally:
        os._exit(1)


def _repeat(step: Callable[[], None]) -> NoReturn:
    """Any failure means that the parent has gone."""
    try:
        while True:
            step()
    finally:
        os._exit(0)


def _write(link: socket.socket, data: bytes) -> None:
    for whole in (_HEADER.pack(len(data)), data):
        _transfer(lambda part: link.send(part, getattr(socket, "MSG_NOSIGNAL", 0)), whole)


def _read(link: socket.socket) -> bytes:
    _transfer(link.recv_into, header := bytearray(_HEADER.size))
    _transfer(link.recv_into, data := bytearray(*_HEADER.unpack(header)))
    return bytes(data)


def _transfer(move: Callable[[memoryview], int], data: bytes | bytearray) -> None:
    left, stalls = memoryview(data), 0
    while left:
        try:
            if not (count := move(left)):
                raise ConnectionError
            left, stalls = left[count:], 0
        except TimeoutError:
            if (stalls := stalls + 1) > _PATIENCE or budget.is_spent():
                raise
