"""Where an answer goes: standard output, and the files that the options name."""

import os
import sys
from argparse import ArgumentParser, Namespace

from contractors.errors import ProblemError
from dacsp.command_line.output import as_json, as_table, write
from dacsp.command_line.statuses import exit_status
from dacsp.files.atomic import check_writable
from dacsp.results.report import printable
from dacsp.results.result import Result
from dacsp.results.verdict import Verdict

_FILES = {
    "plot": "draw a picture, as .png, .svg or .pdf",
    "csv": "write the tubes as CSV, rounded outward",
    "out": "save the result, for `dacsp show` and `dacsp.load`",
    "checkpoint": "save the search now and then, and resume from this file if it exists",
}


def add_options(parser: ArgumentParser, *files: str) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of the table")
    for option in files:
        parser.add_argument(f"--{option}", metavar="FILE", help=_FILES[option])
    parser.set_defaults(**dict.fromkeys(_FILES))


def check_files(given: Namespace) -> None:
    """Before the search, so that its time is not spent in vain."""
    taken = {os.path.realpath(given.file): "the input"}
    for option in _FILES:
        if (path := getattr(given, option)) is not None:
            if (owner := taken.setdefault(str(check_writable(path)), f"--{option}")) != f"--{option}":
                raise ProblemError(f"--{option} {path} would overwrite {owner}")
            # A script may change the working folder.
            setattr(given, option, os.path.abspath(path))
    if given.plot is not None:
        from dacsp.plots.saving import check_picture

        check_picture(given.plot)


def deliver(answer: Result | Verdict, given: Namespace) -> int:
    """The table comes first, so that a full disk does not take it."""
    write(as_json(answer) if given.json else as_table(answer))
    if isinstance(answer, Result):
        for path, save in ((given.out, answer.save), (given.csv, answer.to_csv)):
            if path is not None:
                save(path)
    if given.plot is not None:
        _draw(answer, given.plot)
    return exit_status(answer)


def _draw(answer: Result | Verdict, path: str) -> None:
    from dacsp.plots.saving import overview, save_figure

    if (subject := answer if isinstance(answer, Result) else answer.counterexample) is None:
        print(f"dacsp: there is no counterexample to draw, so {printable(path)} was not written", file=sys.stderr)
    else:
        save_figure(overview(subject, f"{answer.status}: {answer.message}"), path)
