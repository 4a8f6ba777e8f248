"""Workers of a Dask cluster."""

from __future__ import annotations

import queue
import threading
import time
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

import dacsp
from contractors.arithmetic.mode import in_default_mode
from contractors.errors import ProblemError
from dacsp.extras import require
from dacsp.parallel.tasks import perform
from dacsp.parallel.wire import unpack_examiner
from dacsp.search.examiner import Examiner

_MOST_LOSSES = 32  # tasks in a row, after which the search goes on alone
_CONNECTION_SECONDS, _CENSUS_SECONDS = 5, 1


def check_client(client: object) -> None:
    distributed = require("distributed", "dask", "client")
    if not isinstance(client, distributed.Client):
        raise TypeError(f"client={client!r}: expected a distributed.Client, such as Client('tcp://127.0.0.1:8786')")
    if client.asynchronous:
        raise ProblemError("the client is asynchronous: give one with asynchronous=False")
    if client.status != "running":
        raise ProblemError(f"the client is {client.status}: give one that is connected to a scheduler")


@contextmanager
def connected(address: str) -> Iterator[Any]:
    distributed = require("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        cause = "no scheduler answers there" if isinstance(error, OSError) else str(error)
        raise ProblemError(
            f"--scheduler {address}: {cause}. Give the address that `dask scheduler` prints, as in tcp://HOST:8786"
        ) from None
    with client:
        yield client


class Cluster:
    """A thread makes all calls that wait for the scheduler."""

    seconds = 0.1

    def __init__(self, client: Any, examiner: bytes) -> None:
        self._client, self._examiner, self._name = client, examiner, f"dacsp-{uuid.uuid4().hex}"
        self._job: Any = None  # the future of the examiner's bytes
        self._futures: dict[int, Any] = {}
        self._done: queue.SimpleQueue[tuple[int, Any] | None] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[tuple[int, bytes | BaseException | None]] = queue.SimpleQueue()
        self._size, self._losses = 1, 0

    def size(self) -> int:
        return self._size if self._losses < _MOST_LOSSES else 0

    def send(self, ticket: int, task: bytes) -> None:
        self._futures[ticket] = None
        try:
            if self._job is None:
                # Unlike scattered data, the result of a task comes back when its worker has died.
                self._job = self._client.submit(bytes, self._examiner, key=f"{self._name}-problem")
                threading.Thread(target=self._fetch, daemon=True).start()
            arguments = self._name, dacsp.__version__, self._job, task
            future = self._futures[ticket] = self._client.submit(_perform, *arguments, key=f"{self._name}-{ticket}")
            future.add_done_callback(lambda done: self._done.put((ticket, done)))
        except Exception:
            if self._client.status == "running":
                raise
            self._replies.put((ticket, None))

    def receive(self, timeout: float) -> list[tuple[int, bytes | None]]:
        replies: list[tuple[int, bytes | None]] = []
        with suppress(queue.Empty):
            while True:
                ticket, data = self._replies.get(timeout=0 if replies else timeout)
                if isinstance(data, BaseException):
                    raise ProblemError(
                        f"the cluster could not run the search: {type(data).__name__}: {data}. "
                        "Its machines need the same dacsp, and the modules that the problem's contractors come from"
                    ) from data
                del self._futures[ticket]
                self._losses = self._losses + 1 if data is None else 0
                replies.append((ticket, data))
        return replies

    def hurry(self) -> None:
        """Dask cannot reach a task that runs."""

    def close(self) -> None:
        self._done.put(None)
        for future in filter(None, (*self._futures.values(), self._job)):
            future.release()

    def _fetch(self) -> None:
        from distributed import KilledWorker

        census = 0.0
        while True:
            if time.monotonic() >= census:
                with suppress(Exception):  # the tasks tell whether the scheduler has gone
                    self._size = len(self._client.nthreads())
                census = time.monotonic() + _CENSUS_SECONDS
            try:
                if (done := self._done.get(timeout=_CENSUS_SECONDS)) is None:
                    return
            except queue.Empty:
                continue
            try:
                self._replies.put((done[0], done[1].result()))
            except (KilledWorker, CancelledError, OSError):
                self._replies.put((done[0], None))
            except Exception as error:
                self._replies.put((done[0], error if self._client.status == "running" else None))


class _Desk(threading.local):
    """An examiner takes on the premise of its task, so each thread of a worker has its own."""

    name: str = ""
    examiner: Examiner


_desk = _Desk()


@in_default_mode
def _perform(name: str, version: str, examiner: bytes, task: bytes) -> bytes:
    if version != dacsp.__version__:
        raise ProblemError(f"a worker has dacsp {dacsp.__version__}, and this process has {version}")
    if _desk.name != name:
        _desk.examiner, _desk.name = unpack_examiner(examiner), name
    return perform(_desk.examiner, task)
