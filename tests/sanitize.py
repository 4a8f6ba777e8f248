"""Builds the kernel with AddressSanitizer and UBSan in a temporary copy, and runs tests on it. It needs GCC.

Arguments go to pytest, in place of the usual choice of tests.
"""

import os
import subprocess
import sys

from tests.copies import built_copy

_CHECKS = "-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all -D_GLIBCXX_ASSERTIONS"
_TESTS = [
    "tests/contractors",
    "tests/soak",
    "tests/dacsp/daes/test_inequalities.py",
    "-k",
    "not a_hang and not a_range",
]


def _library(name):
    compiler = os.environ.get("CXX", "c++")
    path = subprocess.check_output([compiler, f"-print-file-name={name}"], text=True).strip()
    if not os.path.isabs(path):
        raise SystemExit(f"{compiler} has no {name}: install it, or name GCC with CXX=g++")
    return path


def main():
    variables = {
        # Python is not built with the sanitizer, so that must load first, and find the C++ library's exceptions.
        "LD_PRELOAD": f"{_library('libasan.so')} {_library('libstdc++.so')}",
        "ASAN_OPTIONS": "detect_leaks=0:allocator_may_return_null=1",  # Python frees little at its exit
        "UBSAN_OPTIONS": "print_stacktrace=1",
    }
    with built_copy(CMAKE_BUILD_TYPE="Sanitize", CMAKE_CXX_FLAGS=f"-O1 -g1 {_CHECKS}") as copy:
        # A report goes straight to the terminal, since it ends the process.
        arguments = ["-m", "pytest", "-q", "--capture=sys", *(sys.argv[1:] or _TESTS)]
        return copy.python(*arguments, variables=variables).returncode


if __name__ == "__main__":
    sys.exit(main())
