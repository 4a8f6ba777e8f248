import csv
from decimal import Decimal

import mpmath as mp
import pytest

from dacsp import Problem


def exported(result, folder, **options):
    result.to_csv(folder / "tubes.csv", **options)
    with open(folder / "tubes.csv", newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_bounds_are_rounded_outward_and_times_inward(decay, tmp_path):
    result, x, _ = decay
    rows = exported(result, tmp_path, slices=7)
    assert [row["quantity"] for row in rows] == (["k"] + ["x"] * 7) * 2
    for rate, solution in enumerate(result.solutions, 1):
        tube, own = solution[x].resample(7), [row for row in rows if row["solution"] == str(rate)][1:]
        for row, start, end, lo, hi in zip(own, tube.times, tube.times[1:], tube.lower, tube.upper, strict=False):
            assert Decimal(row["lower"]) <= Decimal(lo) <= Decimal(hi) <= Decimal(row["upper"])
            assert Decimal(start) <= Decimal(row["start"]) <= Decimal(row["end"]) <= Decimal(end)
            assert (float(row["start"]), float(row["end"])) == (start, end)
            assert float(row["lower"]) <= mp.exp(-rate * end) < 2 * mp.exp(-rate * start) <= float(row["upper"])


@pytest.mark.parametrize(
    ("name", "cell"),
    [("=1+1", "'=1+1"), (" @x", "' @x"), ("\t=x", "\\t=x"), ("a;=b", "a\\x3b=b"), ('"é",', '"é",')],
)
def test_a_name_is_never_a_formula(name, cell, tmp_path):
    problem = Problem()
    problem.add(problem.variable(name) == 1)
    (row,) = exported(problem.solve(), tmp_path)
    assert (row["quantity"], row["lower"], row["upper"]) == (cell, "1", "1")
