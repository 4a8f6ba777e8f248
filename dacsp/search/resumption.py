"""Saving the searches of a question now and then, and starting them again from there.

What is saved of a search is a *cover*: the boxes of its leaves and of its waiting branches. Every solution that still
matters is in one of them, so a search of the cover has the same answer as one of the root.
"""

from __future__ import annotations

import os
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields

import dacsp
from contractors.errors import ProblemError
from dacsp.analysis.assembly import Analysis
from dacsp.analysis.digest import digest
from dacsp.files import branches, checkpoint
from dacsp.files.atomic import FilePath, check_writable
from dacsp.files.checkpoint import Cover, Saved
from dacsp.model import Model
from dacsp.search.branch import Branch
from dacsp.search.ledger import AnyLedger
from dacsp.search.statistics import Statistics
from dacsp.search.stopping import Accuracy
from dacsp.search.strategy import Strategy

_SHORTEST, _LONGEST = 0.5, 60.0  # seconds between two saves; in between, a tenth of the time so far
_THRIFT = 30  # the search runs at least this many times as long as a save took


@contextmanager
def checkpointing(
    path: FilePath, model: Model, question: object, accuracy: Accuracy, strategy: Strategy
) -> Iterator[Checkpoint]:
    """Read the file if there is one, and write it once more at the end."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"checkpoint={path!r}: expected the path of a file")
    if model.black_boxes:
        raise ProblemError(
            f"a checkpoint cannot tell whether the contractor of {model.black_boxes[0]} has changed, "
            "so this problem cannot have one"
        )
    settings = [str(getattr(strategy, field.name)) for field in fields(strategy) if field.name != "contractors"]
    identity = {
        "problem": digest(model),
        "question": digest(model, question),
        "tol": repr(accuracy.tol),
        "gap": repr(accuracy.gap),
        "strategy": digest([each if isinstance(each, str) else each.name for each in strategy.contractors], settings),
        "version of dacsp": dacsp.__version__,
    }
    opened = Checkpoint(path, identity)
    yield opened
    opened.save()


class Checkpoint:
    def __init__(self, path: FilePath, identity: dict[str, str]) -> None:
        self.path, self._target = path, check_writable(path)
        saved = checkpoint.read(path) if self._target.exists() else Saved(identity, {})
        for name, value in identity.items():
            if (theirs := saved.identity.get(name)) != value:
                which = f" ({theirs!s:.40}, not {value})" if len(value) < 40 else ""
                raise ProblemError(f"{os.fspath(path)} is the checkpoint of another {name}{which}. Name another file")
        self._identity, self.unread, self.covers = identity, saved.covers, dict(saved.covers)
        self._started = time.monotonic()
        self.due = self._started + _SHORTEST

    def journal(self, analysis: Analysis, purpose: object, ledger: AnyLedger, statistics: Statistics) -> Journal:
        """The key names what each number of a domain stands for, so no cover is ever read by another layout."""
        conditions = analysis.network.conditions
        layout = analysis.reals, analysis.states, analysis.signals, analysis.instants, analysis.choices
        meaning = analysis.lowering.rates, conditions.inputs, conditions.outputs, analysis.network.anchor.label
        return Journal(self, digest(analysis.model, purpose, layout, meaning), ledger, statistics)

    def save(self, since: float | None = None) -> None:
        """A full disk must not end the search."""
        since = since or time.monotonic()
        try:
            checkpoint.write(self._target, Saved(self._identity, self.covers))
        except OSError as error:
            warnings.warn(f"the checkpoint {os.fspath(self.path)} could not be written: {error.strerror}", stacklevel=1)
        now = time.monotonic()
        self.due = now + max(_SHORTEST, min((now - self._started) / 10, _LONGEST), _THRIFT * (now - since))


class Journal:
    """The part of a checkpoint that belongs to one search."""

    def __init__(self, owner: Checkpoint, key: str, ledger: AnyLedger, statistics: Statistics) -> None:
        self._owner, self._key, self._ledger, self._statistics = owner, key, ledger, statistics

    def resumed(self, analysis: Analysis, root: Branch) -> list[Branch]:
        """The stack to start from. The saved branches count as cut from the root, and the leaves come first."""
        if (cover := self._owner.unread.pop(self._key, None)) is None:
            return [root]
        statistics = self._statistics
        try:
            restored = branches.restore(cover.numbers, analysis, statistics.effort)
        except ValueError:
            raise checkpoint.damaged(self._owner.path, "its branches do not fit the problem") from None
        statistics.visit(root, {})
        statistics.fates[root.number] = "bisected"
        statistics.restored += len(restored)
        self._ledger.cleared = cover.cleared
        for branch in restored:
            branch.parent = root.number
        return restored[::-1]

    def note(self, stack: list[Branch], is_last: bool = False) -> None:
        """Between two branches, or when the search has ended."""
        owner, now = self._owner, time.monotonic()
        if is_last or now >= owner.due:
            left = [branch for branch in (*self._ledger.leaves(), *reversed(stack)) if not branch.domain.is_empty]
            owner.covers[self._key] = Cover(self._ledger.cleared, branches.flatten(left, self._statistics.effort))
        if now >= owner.due:
            owner.save(now)
