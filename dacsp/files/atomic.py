"""Writing a file completely or not at all."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

FilePath: TypeAlias = str | os.PathLike[str]


def check_writable(path: FilePath) -> Path:
    """Raise what writing would, before the work that would be lost. Gives the file that a link leads to."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        code, cause = errno.EISDIR, "this is a folder"
    elif target.exists() and not target.is_file():
        code, cause = errno.EINVAL, "this is not a regular file"
    elif not target.parent.is_dir():
        code, cause = errno.ENOENT, "its folder does not exist"
    elif not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
        code, cause = errno.EACCES, "it may not be written"
    else:
        return target
    raise OSError(code, cause, os.fspath(path))


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """A new file beside `path`, which takes its place once the block has ended and the bytes are on the disk."""
    target = check_writable(path)
    draft = target.with_name(f".dacsp-{secrets.token_hex(8)}.part")
    try:
        with open(draft, "xb") as file:
            with suppress(OSError):  # there may be no older file, or no modes on this disk
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from error
    finally:
        draft.unlink(missing_ok=True)
