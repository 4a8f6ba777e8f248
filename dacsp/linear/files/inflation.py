"""Decompression that stops at the limit on a file's size."""

import zlib

from contractors.errors import ProblemError
from dacsp.linear.limits import MOST_BYTES, MOST_ENTRIES

_ZLIB_OR_GZIP = zlib.MAX_WBITS | 32


def inflate(data: bytes | memoryview, head: int | None = None) -> bytes:
    """All of a zlib or gzip stream, or only its first `head` bytes."""
    stream = zlib.decompressobj(_ZLIB_OR_GZIP)
    try:
        plain = stream.decompress(data, head or MOST_BYTES + 1)
    except zlib.error:
        raise damaged("its compressed data is corrupt") from None
    if len(plain) > MOST_BYTES:
        raise ProblemError(f"when unpacked, the file is past the limit of {MOST_BYTES:,} bytes")
    if head is None and not stream.eof:
        raise damaged("its compressed data is cut short")
    return plain


def check_entries(count: int) -> None:
    """A byte of a file can stand for an entry that takes many in memory."""
    if count > MOST_ENTRIES:
        raise ProblemError(f"a matrix with {count:,} entries is past the limit of {MOST_ENTRIES:,} for a file")


def damaged(cause: str) -> ProblemError:
    return ProblemError(f"the file is damaged: {cause}")
