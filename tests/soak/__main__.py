"""Checks that no planted solution is lost and that no proof is false."""

import argparse
import itertools
import sys
from collections import Counter, defaultdict
from contextlib import suppress

from dacsp.results.report import format_table
from tests.isolation import cores, run_isolated
from tests.soak.cases import Case, run_case
from tests.soak.questions import IDLE

_SECONDS = 20  # of CPU for one case


def soak(first, last, count, workers):
    """Prints each fault as it comes, and then the counts. Returns the number of faults."""
    tables, seconds = defaultdict(lambda: defaultdict(Counter)), Counter()
    counted = faults = ran = 0
    slowest = 0, first
    numbers = itertools.count(first) if last is None else range(first, last + 1)
    wanted = itertools.takewhile(lambda _: counted + faults < count, numbers)
    with suppress(KeyboardInterrupt):
        for report in run_isolated(run_case, wanted, workers, _SECONDS):
            ran, slowest = ran + 1, max(slowest, (report.seconds, report.number))
            if report.fault is not None:
                faults += 1
                print(f"FAULT in case {Case(report.number)}\n{report.fault}", flush=True)
                continue
            outcome, labels = report.value
            counted += outcome != IDLE
            for title, label in labels.items():
                tables[title][label][outcome] += 1
                seconds[title, label] += report.seconds
            if sys.stderr.isatty():
                print(f"{counted:,} counted", end="\r", file=sys.stderr)
    for title, table in tables.items():
        outcomes = sorted({outcome for row in table.values() for outcome in row})
        rows = [
            (label, *(str(row[outcome]) for outcome in outcomes), f"{seconds[title, label]:.1f}")
            for label, row in sorted(table.items())
        ]
        print(*format_table([(title, *outcomes, "seconds"), *rows]), "", sep="\n")
    print(f"the slowest case, with {slowest[0]:.1f} s, was {Case(slowest[1])}")
    print(f"{ran} cases from number {first}: {counted} counted, {ran - counted - faults} idle, {faults} faults")
    return faults


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.soak", description=__doc__)
    parser.add_argument("--count", type=int, default=100_000, help="stop once so many cases count")
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--last", type=int, help="stop after the case of this number")
    parser.add_argument("--workers", type=int, default=cores(), help="processes; by default one for each core")
    parser.add_argument("--show", type=int, metavar="NUMBER", help="run one case in this process, and print it")
    options = parser.parse_args()
    if options.workers < 1:
        parser.error("--workers must be at least 1")
    if options.show is None:
        return int(soak(options.first, options.last, options.count, options.workers) > 0)
    case = Case(options.show)
    try:
        print(case.run())
    finally:
        print(case, getattr(getattr(case, "planted", None), "problem", ""), getattr(case, "answer", ""), sep="\n")
    return 0


if __name__ == "__main__":
    sys.exit(main())
