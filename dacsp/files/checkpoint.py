"""The file of a checkpoint, as docs/scaling.md describes it. It is text and doubles, so reading it runs no code."""

from __future__ import annotations

import hashlib
import json
import os
import re
from dataclasses import dataclass

import numpy as np

from contractors.arithmetic.boxes import Floats
from contractors.errors import ProblemError
from dacsp.files.atomic import FilePath, replacing

VERSION = 1
_TITLE = re.compile(rb"dacsp checkpoint (\d{1,9})(\r?\n)")
_DOUBLE = np.dtype("<f8")


@dataclass(frozen=True, eq=False)
class Cover:
    """What is left of one search."""

    cleared: int
    numbers: Floats  # its branches


@dataclass(frozen=True, eq=False)
class Saved:
    identity: dict[str, str]  # of the question
    covers: dict[str, Cover]  # by the digest of each search


def write(path: FilePath, saved: Saved) -> None:
    searches = [[key, cover.cleared, len(cover.numbers)] for key, cover in saved.covers.items()]
    header = json.dumps({"identity": saved.identity, "searches": searches}).encode() + b"\n"
    parts = [memoryview(header), *(cover.numbers.astype(_DOUBLE, copy=False).data for cover in saved.covers.values())]
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    with replacing(path) as file:
        file.write(f"dacsp checkpoint {VERSION}\n{digest.hexdigest()}\n".encode())
        file.writelines(parts)


def read(path: FilePath) -> Saved:
    with open(path, "rb") as file:
        if (title := _TITLE.fullmatch(file.readline(64))) is None:
            raise ProblemError(f"{os.fspath(path)} is not a checkpoint, so it is left as it is. Name another file")
        if int(title[1]) != VERSION:
            raise ProblemError(
                f"{os.fspath(path)} is a checkpoint of format {int(title[1])}, and this dacsp reads format {VERSION}. "
                "Name another file"
            )
        digest, header, numbers = file.readline(65), file.readline(), file.read()
    found = hashlib.sha256(header)
    found.update(numbers)
    if digest != f"{found.hexdigest()}\n".encode():
        raise damaged(path, "its checksum does not match")
    try:
        return _parsed(json.loads(header), np.frombuffer(numbers, _DOUBLE))
    except (KeyError, RecursionError, TypeError, ValueError):
        raise damaged(path, "its header does not fit the format") from None


def damaged(path: FilePath, cause: str) -> ProblemError:
    return ProblemError(f"the checkpoint {os.fspath(path)} is damaged: {cause}. Remove it to start again")


def _parsed(header: dict[str, list[tuple[str, int, int]]], numbers: Floats) -> Saved:
    covers, start = {}, 0
    for key, cleared, count in header["searches"]:
        if type(key) is not str or key in covers or not all(type(n) is int and n >= 0 for n in (cleared, count)):
            raise ValueError
        covers[key], start = Cover(cleared, numbers[start : start + count]), start + count
    identity = header["identity"]
    if start != len(numbers) or not isinstance(identity, dict) or not all(type(v) is str for v in identity.values()):
        raise ValueError
    return Saved(identity, covers)
