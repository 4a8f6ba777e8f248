"""Running a user's script to get what it defines."""

import codecs
import contextlib
import importlib.util
import os
import stat
import sys
import traceback
import types
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from contractors.errors import ProblemError
from dacsp.extras import MissingExtraError

MOST_BYTES = 20_000_000
_MODULE = "__problem__"  # not __main__, so that a script may also solve on its own
_T = TypeVar("_T")


class ScriptError(Exception):
    """One message that names the file, and the line if there is one."""


@dataclass(frozen=True)
class Script:
    """What a script has defined."""

    end: str  # its file and last line
    names: dict[str, object]

    def get(self, name: str, kind: type[_T] | tuple[type[_T], ...], example: str) -> _T:
        if isinstance(value := self.names.get(name), kind):
            return value
        # Where the example builds an object, the script may have built it under another name.
        others = [other for other, each in self.names.items() if example.startswith(f"{type(each).__name__}(")]
        found = f"`{name}` is of type {type(value).__name__}" if name in self.names else f"it has no `{name}`"
        raise ScriptError(f"{self.end}: the script ends and {found}. Write {name} = {others[0] if others else example}")


def run_script(path: str) -> Script:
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
        cause = (
            str(error) if isinstance(error, ProblemError | MissingExtraError) else f"{type(error).__name__}: {error}"
        )
        raise ScriptError(f"{path}:{lines[-1] if lines else 1}: {cause}") from None
    return Script(f"{path}:{max(len(source.splitlines()), 1)}", vars(module))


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
            raise ScriptError(f"{path}: this is a folder. Name a Python script")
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
