"""Matrices from MATLAB and Matrix Market files. Reading never runs code."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

from contractors.arithmetic.mode import in_default_mode
from contractors.errors import ProblemError
from dacsp.linear.files.market import is_market, read_market
from dacsp.linear.files.matlab import read_matlab
from dacsp.linear.limits import MOST_BYTES
from dacsp.linear.matrices import MatrixLike, as_matrix


@in_default_mode
def read_matrices(
    path: str | PathLike[str] | None,
    files: Mapping[str, str | PathLike[str]],
    required: Sequence[str],
    optional: Sequence[str] = (),
) -> dict[str, MatrixLike]:
    """The variables of the `.mat` file at `path`, and then each matrix that has a file of its own."""
    names = [*required, *optional]
    if unknown := [name for name in files if name not in names]:
        raise TypeError(f"unknown option {unknown[0]!r}: the matrices are {', '.join(names)}")
    shared = [name for name in names if name not in files]
    matrices = {} if path is None else _read(Path(path), shared, is_own=False)
    for name, own in files.items():
        matrices |= _read(Path(own), [name], is_own=True)
    if missing := [name for name in required if name not in matrices]:
        if (source := files.get(missing[0], path)) is None:
            raise ProblemError(f'no file is given for {missing[0]}. Pass {missing[0]}="..."')
        raise ProblemError(f"{source}: it has no variable named {missing[0]}")
    return matrices


def _read(path: Path, names: Sequence[str], is_own: bool) -> dict[str, MatrixLike]:
    if "\0" in str(path):
        raise ProblemError(f"{str(path)!r}: no file can have this name")
    try:
        if path.exists() and not path.is_file():
            raise ProblemError("this is a folder or a device. Name a file")
        if path.stat().st_size > MOST_BYTES:
            raise ProblemError(f"the file is past the limit of {MOST_BYTES:,} bytes")
        data = path.read_bytes()
        if not is_market(data):
            found = read_matlab(data, names)
        elif is_own:
            found = {names[0]: read_market(data)}
        else:
            raise ProblemError(f'a Matrix Market file holds one matrix. Say which, as in {names[0]}="{path.name}"')
        if is_own and not found:
            raise ProblemError(f"it has no variable named {names[0]}")
        return {name: as_matrix(name, value) for name, value in found.items()}
    except OSError as error:
        raise ProblemError(f"{path}: {error.strerror}") from None
    except ProblemError as error:
        raise ProblemError(f"{path}: {error}") from None
