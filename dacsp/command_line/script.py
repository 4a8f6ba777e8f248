"""Running a user's script to get its problem."""

import codecs
import contextlib
import importlib.util
import os
import stat
import sys
import traceback
import types
from collections.abc import Iterator
from pathlib import Path

from contractors.errors import ProblemError
from dacsp.problem import Problem

MOST_BYTES = 20_000_000
_MODULE = "__problem__"  # not __main__, so that a script may also solve on its own


class ScriptError(Exception):
    """One message that names the file, and the line if there is one."""


def load_problem(path: str) -> Problem:
    source = _read(path)
    module = sys.modules[_MODULE] = types.ModuleType(_MODULE)
    module.__file__ = path
    sys.path.insert(0, str(Path(path).resolve().parent))
    try:
        with _printing_to_stderr():
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except SyntaxError as error:
        raise ScriptError(f"{error.filename or path}:{error.lineno or 1}: syntax error: {error.msg}") from None
    except (Exception, SystemExit) as error:
        lines = [line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == path]
        cause = str(error) if isinstance(error, ProblemError) else f"{type(error).__name__}: {error}"
        raise ScriptError(f"{path}:{lines[-1] if lines else 1}: {cause}") from None
    problem = vars(module).get("problem")
    if isinstance(problem, Problem):
        return problem
    others = [name for name, value in vars(module).items() if isinstance(value, Problem)]
    found = f"`problem` is of type {type(problem).__name__}" if "problem" in vars(module) else "it has no `problem`"
    remedy = f"problem = {others[0]}" if others else "problem = Problem(...)"
    raise ScriptError(f"{path}:{max(len(source.splitlines()), 1)}: the script ends and {found}. Write {remedy}")


@contextlib.contextmanager
def _printing_to_stderr() -> Iterator[None]:
    """What a script prints, or a program that it starts, must not end up in the table or the JSON."""
    saved = os.dup(1)
    try:
        os.dup2(2, 1)
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


def _read(path: str) -> str:
    try:
        if stat.S_ISDIR(os.stat(path).st_mode):
            raise ScriptError(f"{path}: this is a folder. Name a Python script that defines `problem`")
        with open(path, "rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise ScriptError(f"{path}: {error.strerror}") from None
    if len(data) > MOST_BYTES:
        raise ScriptError(f"{path}: the script is past the limit of {MOST_BYTES:,} bytes. Build long sums in a loop")
    try:
        is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        source = data.decode("utf-16") if is_wide else importlib.util.decode_source(data)
    except (SyntaxError, UnicodeDecodeError, LookupError) as error:
        line = 1 + data.count(b"\n", 0, getattr(error, "start", 0))
        raise ScriptError(f"{path}:{line}: the text cannot be decoded. Save the file as UTF-8") from None
    if "\0" in source:
        line = 1 + source.count("\n", 0, source.index("\0"))
        raise ScriptError(f"{path}:{line}: this is not a text file. Name a Python script saved as UTF-8")
    return source
