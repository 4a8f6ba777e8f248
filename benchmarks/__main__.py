"""`python -m benchmarks [NAME ...]` runs the named benchmarks, or all."""

import argparse
import importlib
import os
import pkgutil

import benchmarks

# Each module lists its own, by name.
BENCHMARKS = {
    name: function
    for module in pkgutil.iter_modules(benchmarks.__path__)
    if not module.name.startswith("_")
    for name, function in getattr(importlib.import_module(f"benchmarks.{module.name}"), "BENCHMARKS", {}).items()
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := [name for name in names if name not in BENCHMARKS]:
        parser.error(f"no benchmark is named {unknown[0]}")
    # Idle BLAS threads spin, and would count as CPU time in the processes that measure.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    # CPU time leaves out that of workers. The benchmark of workers names their number itself.
    os.environ["DACSP_WORKERS"] = "1"
    for name in names:
        BENCHMARKS[name]()
