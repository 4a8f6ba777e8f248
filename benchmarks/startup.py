"""The cost of `import dacsp` beside that of `import numpy`."""

import subprocess
import sys

from benchmarks.measure import show

_REPEATS = 7


def _import_time(module: str) -> float:
    code = f"import time; started = time.perf_counter(); import {module}; print(time.perf_counter() - started)"
    return float(subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout)


def against_numpy() -> None:
    runs = [(_import_time("dacsp"), _import_time("numpy")) for _ in range(_REPEATS)]
    own, numpy = map(min, zip(*runs, strict=True))
    rows = [("import dacsp", f"{own * 1e3:.0f} ms"), ("import numpy", f"{numpy * 1e3:.0f} ms")]
    show("Start-up, in wall time.", rows, [(f"{own / numpy:.2f} times NumPy's (at most 3)", own <= 3 * numpy)])


BENCHMARKS = {"startup": against_numpy}
