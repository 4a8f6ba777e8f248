"""Feeds damaged files to each reader, under a cap on time and memory."""

import argparse
import sys
from collections import Counter

from dacsp.results.report import format_table
from tests.fuzz.cases import MEMORY, READERS, SECONDS, reader_of, run_case
from tests.isolation import cores, run_isolated

_OUTCOMES = ("read", "refused", "fault")


def fuzz(numbers, workers):
    """Prints each fault as it comes. Returns the count of each reader and outcome."""
    counts = Counter()
    for report in run_isolated(run_case, numbers, workers, SECONDS, MEMORY):
        counts[reader_of(report.number), report.value or "fault"] += 1
        if report.fault is not None:
            print(f"FAULT in case {report.number}: {reader_of(report.number)}\n{report.fault}", flush=True)
    return counts


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("--count", type=int, default=100_000, help="the number of cases")
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    options = parser.parse_args()
    counts = fuzz(range(options.first, options.first + options.count), cores())
    rows = [(reader, *(str(counts[reader, outcome]) for outcome in _OUTCOMES)) for reader in READERS]
    print(*format_table([("reader", *_OUTCOMES), *rows]), sep="\n")
    return int(any(counts[reader, "fault"] for reader in READERS))


if __name__ == "__main__":
    sys.exit(main())
