"""Writes two_compartments.csv: a simulated assay with errors of up to 4%, for rates of 0.3, 1.2 and 0.6 an hour."""

from pathlib import Path

import numpy as np
from scipy.linalg import expm

clearance, outward, back = 0.3, 1.2, 0.6
matrix = np.array([[-clearance - outward, back], [outward, -back]])
times = [0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8]
errors = np.random.default_rng(7).uniform(-0.04, 0.04, len(times))
rows = [f"{t},{10 * expm(matrix * t)[0, 0] * (1 + error):.4g}\n" for t, error in zip(times, errors, strict=True)]
text = "hours,plasma\n" + "".join(rows)

if __name__ == "__main__":
    Path(__file__).with_name("two_compartments.csv").write_text(text)
