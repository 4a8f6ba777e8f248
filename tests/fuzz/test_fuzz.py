"""A sample of the damaged files."""

from tests.fuzz.__main__ import fuzz
from tests.fuzz.cases import READERS


def test_each_reader_reads_or_refuses():
    counts = fuzz(range(600), workers=1)
    assert set(counts) == {(reader, outcome) for reader in READERS for outcome in ("read", "refused")}
