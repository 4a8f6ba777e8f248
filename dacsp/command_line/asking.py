"""The commands that put a question to the problem of a script."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace, _SubParsersAction
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from contractors.errors import ProblemError
from contractors.expressions.constraint import Choice, Constraint
from contractors.expressions.expression import Expression
from dacsp.command_line.delivery import add_options, check_files, deliver
from dacsp.command_line.script import ScriptError, run_script
from dacsp.problem import Problem

_STATUSES = "Exit status: 0 solved or infeasible, 2 a bad problem or call, 3 partial."
_VERDICTS = "Exit status: 0 holds, 2 a bad problem or call, 3 unknown, 4 violated, 5 vacuous."
_OPTIONS = ("tol", "gap", "time_limit", "workers", "strategy", "checkpoint", "memory_limit")


def add_commands(commands: _SubParsersAction[Any]) -> None:
    solve = _add(commands, "solve", "enclose every solution of a problem", "", _STATUSES)
    solve.add_argument("--tol", type=float, help="relative width at which a single solution is done (default: 1e-9)")
    solve.add_argument("--gap", type=float, help="excess width at which a continuum is done (default: 0.01)")
    add_options(solve, "plot", "csv", "out", "checkpoint")
    verify = _add(commands, "verify", "prove or refute a claim", " and `claim`", _VERDICTS)
    verify.add_argument("--tol", type=float, help="relative margin below which a claim stays unknown (default: 1e-9)")
    add_options(verify, "plot", "checkpoint")
    for name, best in (("minimize", "least"), ("maximize", "greatest")):
        parser = _add(commands, name, f"enclose the {best} value of an objective", " and `objective`", _STATUSES)
        parser.add_argument("--tol", type=float, help="relative width at which the optimum is done (default: 1e-9)")
        parser.add_argument("--gap", type=float, help="a further width, as a share of the optimum (default: 0)")
        add_options(parser, "plot", "csv", "out", "checkpoint")


def _add(commands: _SubParsersAction[Any], name: str, summary: str, also: str, epilog: str) -> ArgumentParser:
    description = f"Run a Python script that defines `problem`{also}, and {summary}."
    parser: ArgumentParser = commands.add_parser(name, help=summary, description=description, epilog=epilog)
    parser.add_argument("file", metavar="FILE.py", help="the script")
    parser.add_argument("--time-limit", type=float, metavar="SECONDS", help="then print what is known (default: none)")
    parser.add_argument("--workers", type=int, metavar="N", help="processes for a long search (default: all cores)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="search on this trusted Dask cluster")
    parser.add_argument("--memory-limit", type=float, metavar="MB", help="then stop (default: half of the machine's)")
    parser.add_argument("--strategy", metavar="NAME", help="a named strategy (default: automatic)")
    parser.set_defaults(run=_run)
    return parser


def _run(given: Namespace) -> int:
    check_files(given)
    script = run_script(given.file)
    problem = script.get("problem", Problem, "Problem(...)")
    subject: list[object] = []
    if given.command == "verify":
        subject.append(script.get("claim", (Constraint, Choice, list, tuple), "x <= 1"))
    elif given.command != "solve":
        subject.append(script.get("objective", Expression, "x(1)"))
    options = {name: value for name in _OPTIONS if (value := getattr(given, name, None)) is not None}
    with _client(given.scheduler) as client:
        try:
            answer = getattr(problem, given.command)(*subject, progress=True, client=client, **options)
        except (ProblemError, TypeError) as error:  # a list that is a claim may hold anything
            raise ScriptError(f"{given.file}: {error}") from None
        return deliver(answer, given)


def _client(address: str | None) -> AbstractContextManager[Any]:
    if address is None:
        return nullcontext()
    from dacsp.parallel.cluster import connected

    return connected(address)
