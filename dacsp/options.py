"""Checking the options of a question, and setting up what they ask for."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, SupportsFloat

import numpy as np

from contractors import budget
from contractors.arithmetic.numbers import is_number
from contractors.errors import ProblemError
from dacsp.model import Model
from dacsp.results.progress import Listener, reporting
from dacsp.search.resources import Resources, resources, usual_bytes, usual_workers
from dacsp.search.stopping import Accuracy
from dacsp.search.strategy import Strategy

if TYPE_CHECKING:
    from dacsp.files.atomic import FilePath


@dataclass(frozen=True)
class Means:
    """The options that all questions share, as the user gave them."""

    time_limit: SupportsFloat | None
    workers: int | None
    progress: Listener
    client: Any
    checkpoint: FilePath | None
    memory_limit: SupportsFloat | None

    @contextmanager
    def granted(
        self, model: Model, question: object, accuracy: Accuracy, strategy: Strategy
    ) -> Iterator[budget.Budget]:
        """The arguments are what a checkpoint belongs to."""
        workers, most_bytes, saving = self._workers(), self._most_bytes(), None
        if self.client is not None:
            from dacsp.parallel.cluster import check_client

            check_client(self.client)
        with ExitStack() as stack:
            allowed = stack.enter_context(budget.limited(seconds(self.time_limit)))
            report = stack.enter_context(reporting(self.progress))
            if self.checkpoint is not None:
                from dacsp.search.resumption import checkpointing

                saving = stack.enter_context(checkpointing(self.checkpoint, model, question, accuracy, strategy))
            stack.callback(resources.reset, resources.set(Resources(workers, self.client, most_bytes, saving, report)))
            yield allowed

    def _workers(self) -> int | None:
        if (workers := self.workers) is None:
            return usual_workers()
        if isinstance(workers, bool) or not isinstance(workers, int | np.integer) or workers < 1:
            raise ProblemError(f"workers={workers!r}: expected a positive integer, or None")
        return int(workers)

    def _most_bytes(self) -> float:
        if self.memory_limit is None:
            return usual_bytes()
        return math.inf if self.memory_limit == math.inf else 1e6 * amount("memory_limit", self.memory_limit)


def amount(name: str, value: SupportsFloat) -> float:
    if not is_number(value) or isinstance(value, bool):
        raise TypeError(f"{name}={value!r}: expected a number")
    if not 0 <= float(value) < math.inf:
        raise ProblemError(f"{name}={value}: expected a finite number that is not negative")
    return float(value)


def seconds(time_limit: SupportsFloat | None) -> float | None:
    return None if time_limit is None or time_limit == math.inf else amount("time_limit", time_limit)
