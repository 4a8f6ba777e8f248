"""The commands, and how a failure ends them."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import dacsp
from dacsp.command_line import asking, reach, show
from dacsp.command_line.script import ScriptError
from dacsp.command_line.statuses import BAD_INPUT, INTERRUPTED
from dacsp.extras import MissingExtraError
from dacsp.results.report import printable


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**{"allow_abbrev": False, **options})
        self.add_argument("--version", action="version", version=f"dacsp {dacsp.__version__}")

    def error(self, message: str) -> NoReturn:
        self.exit(BAD_INPUT, f"{self.prog}: {printable(message)}. See {self.prog} --help\n")


def _parser() -> _Parser:
    parser = _Parser(prog="dacsp", description=dacsp.__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    asking.add_commands(commands)
    reach.add_command(commands)
    show.add_command(commands)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    given = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            status: int = given.run(given)
        return status
    except (ScriptError, dacsp.ProblemError, MissingExtraError) as error:
        _say(str(error))
    except OSError as error:
        _say(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except KeyboardInterrupt:
        return INTERRUPTED
    return BAD_INPUT


def _say(message: str) -> None:
    print(f"dacsp: {printable(message)}", file=sys.stderr)
