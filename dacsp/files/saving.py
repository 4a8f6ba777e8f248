"""Writing a result."""

import json
import os
import zipfile
from typing import Any

import numpy as np

from contractors.arithmetic.boxes import Boxes, empty
from contractors.arithmetic.interval import Interval
from contractors.arithmetic.mode import in_default_mode
from contractors.domains.tube import Tube
from contractors.errors import ProblemError
from dacsp.files.atomic import FilePath, check_writable, replacing
from dacsp.files.layout import BOUNDS, DTYPE, FORMAT, INDEX, MOST_BYTES, VERSION
from dacsp.results.enclosures import Enclosures
from dacsp.results.result import Result
from dacsp.results.solution import Solution


@in_default_mode
def save(result: Result, path: FilePath) -> None:
    check_writable(path)
    writer, hull = _Writer(), result._enclosures
    index = {
        "format": FORMAT,
        "version": VERSION,
        "status": result.status,
        "message": result.message,
        "optimum": None if result.optimum is None else writer.interval(result.optimum),
        "solutions": list(map(writer.solution, result.solutions)),
        "undecided": list(map(writer.solution, result.undecided)),
        "hull": writer.enclosures(hull),
        "measurements": {name: writer.rows(hull.measurements(name)) for name in hull.functions},
    }
    text, bounds = json.dumps(index).encode(), np.concatenate(writer.blocks, dtype=DTYPE)
    for member, size in ((INDEX, len(text)), (BOUNDS, bounds.nbytes + 1024)):
        if size > MOST_BYTES[member]:
            raise ProblemError(f"{os.fsdecode(path)}: {member} would be past the limit of {MOST_BYTES[member]:,} bytes")
    with replacing(path) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        with archive.open(INDEX, "w") as member_file:
            member_file.write(text)
        with archive.open(BOUNDS, "w") as member_file:
            np.lib.format.write_array(member_file, bounds, version=(1, 0), allow_pickle=False)


class _Writer:
    """Collects the intervals, and gives their places for the index."""

    def __init__(self) -> None:
        self.blocks, self._length = [empty(0)], 0
        self._written: dict[Enclosures, dict[str, Any]] = {}

    def rows(self, boxes: Boxes) -> list[int]:
        self.blocks.append(boxes.reshape(-1, 2))
        start, self._length = self._length, self._length + len(self.blocks[-1])
        return [start, self._length]

    def interval(self, value: Interval) -> int:
        return self.rows(np.array([value.lo, value.hi]))[0]

    def solution(self, solution: Solution) -> dict[str, Any]:
        gap = solution.gap if solution.gap < np.inf else None
        return {"proof": solution.proof, "gap": gap, **self.enclosures(solution._enclosures)}

    def enclosures(self, known: Enclosures) -> dict[str, Any]:
        """The hull of a single cluster shares that cluster's rows."""
        if known not in self._written:
            headline = known.headline()
            self._written[known] = {
                "values": {name: self.interval(value) for name, value in headline.items()},
                "inner": {name: self.interval(known.inner(name)) for name in (*headline, *known.functions)},
                "boxes": {name: self.rows(known.boxes(name)) for name in known.variables},
                "tubes": {name: self._tube(known, name) for name in known.functions},
            }
        return self._written[known]

    def _tube(self, known: Enclosures, name: str) -> dict[str, list[int]]:
        tube = known.outer(name)
        assert isinstance(tube, Tube)
        parts = {"instants": tube.instants, "cells": tube.cells, "inner": known.inner_marks(name)}
        return {part: self.rows(boxes) for part, boxes in parts.items()}
