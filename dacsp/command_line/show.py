"""The command that prints a saved result."""

from __future__ import annotations

from argparse import Namespace, _SubParsersAction
from typing import Any

from dacsp.command_line.delivery import add_options, check_files, deliver
from dacsp.files import load


def add_command(commands: _SubParsersAction[Any]) -> None:
    parser = commands.add_parser(
        "show",
        help="print a saved result",
        description="Print a result that --out or Result.save wrote.",
        epilog="Exit status: 0 solved or infeasible, 2 a bad file or call, 3 partial.",
    )
    parser.add_argument("file", metavar="FILE", help="the saved result")
    add_options(parser, "plot", "csv")
    parser.set_defaults(run=_run)


def _run(given: Namespace) -> int:
    check_files(given)
    return deliver(load(given.file), given)
