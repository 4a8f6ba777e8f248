"""Removals of outward roundings, remainder terms and proof conditions, each of which some test must notice."""

import tomllib
from pathlib import Path
from typing import NamedTuple


class Removal(NamedTuple):
    name: str
    file: str
    old: str
    new: str
    tests: str  # arguments for pytest, separated by spaces


REMOVALS = [
    Removal(name, **fields)
    for name, fields in tomllib.loads(Path(__file__).with_name("removals.toml").read_text()).items()
]
