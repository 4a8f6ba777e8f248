"""Arguments and exit statuses."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

import dacsp
from dacsp.command_line.output import as_json, progress_on_terminal
from dacsp.command_line.script import ScriptError, load_problem
from dacsp.results.report import printable
from dacsp.results.result import tabulate

DONE, BAD_INPUT, PARTIAL, INTERRUPTED = 0, 2, 3, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"{self.prog}: {printable(message)}. See {self.prog} --help\n")


def _parser() -> _Parser:
    parser = _Parser(prog="dacsp", description=dacsp.__doc__, allow_abbrev=False)
    solve = parser.add_subparsers(dest="command", required=True).add_parser(
        "solve",
        help="enclose every solution of a problem",
        description="Run a Python script that defines `problem`, and print a table of its solutions.",
        epilog="Exit status: 0 solved or infeasible, 2 a bad problem or call, 3 partial.",
        allow_abbrev=False,
    )
    for each in (parser, solve):
        each.add_argument("--version", action="version", version=f"dacsp {dacsp.__version__}")
    solve.add_argument("file", metavar="FILE.py", help="the script")
    solve.add_argument("--tol", type=float, help="relative width at which a single solution is done (default: 1e-9)")
    solve.add_argument("--gap", type=float, help="excess width at which a continuum is done (default: 0.01)")
    solve.add_argument("--time-limit", type=float, metavar="SECONDS", help="then print what is known (default: none)")
    solve.add_argument("--workers", type=int, metavar="N", help="the most threads to use; the search uses one")
    solve.add_argument("--strategy", metavar="NAME", help="a named strategy (default: automatic)")
    solve.add_argument("--json", action="store_true", help="print one JSON object instead of the table")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    given = _parser().parse_args(arguments)
    options = {name: getattr(given, name) for name in ("tol", "gap", "time_limit", "workers", "strategy")}
    try:
        problem = load_problem(given.file)
        with progress_on_terminal():
            result = problem.solve(**{name: value for name, value in options.items() if value is not None})
        _write(as_json(result) if given.json else tabulate(result))
    except ScriptError as error:
        return _refuse(str(error))
    except dacsp.ProblemError as error:
        return _refuse(f"{given.file}: {error}")
    except KeyboardInterrupt:
        return INTERRUPTED
    return PARTIAL if result.status == "partial" else DONE


def _refuse(message: str) -> int:
    print(f"dacsp: {printable(message)}", file=sys.stderr)
    return BAD_INPUT


def _write(text: str) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        print(text, flush=True)
    except BrokenPipeError:
        # The reader has had enough. Python would flush again at exit, and fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
