"""Random changes to a file. Those inside an archive get a valid checksum, so that they reach the parser behind it."""

import gzip
import io
import json
import re
import struct
import zipfile
import zlib

_WORDS = [
    *(b"", b"0", b"-1", b"1e999", b"1e-999", b"nan", b"inf", b"1,234", b"1.2.3", b"1e", b"0x10", b"1_0", b"9" * 5000),
    *(b"2000000", b"2147483648", b"18446744073709551616", b"1e" + b"9" * 30, b"XFD1048576", b"ZZZZZZ9", b"=A1"),
    *(b'"', b",", b";", b"\t", b"|", b" ", b"\n", b"\r", b"\0", b"%", b"\x1a", b"\x1f", b"\xff", b"sep=\n", b"sep= \n"),
    *(b"\xef\xbb\xbf", b"\xff\xfe", b"\xed\xa0\x80", "\u2212\u0661\u2028".encode(), b"[" * 5000, b"<", b"&#0;"),
    *(b"array", b"pattern", b"symmetric", b"skew-symmetric", b"integer", b"sep=\xc3\xa9\n", b"sep=1\n"),
]
_INTEGERS = [0, 1, 2, 5, 14, 15, 255, 65536, 2_000_000, 2**31 - 1, 2**31, 2**32 - 1]
_DOUBLES = [0.0, -1.0, 5e-324, 1.7e308, -1.7e308, float("inf"), float("-inf"), float("nan")]
_VALUES = [None, True, -1, 0, 1, 3, 10**400, 0.5, float("inf"), float("nan"), "", "x", "\ud800\x1b", [], [0, 0], {}]


def scramble(data, pick):
    """One change to some bytes, a word or a line."""
    data, start = bytearray(data), pick.randrange(len(data) + 1)
    end, kind = start + pick.choice([0, 1, 1, 4, 40]), pick.randrange(9)
    if kind == 0:
        del data[start : pick.choice([end, len(data)])]
    elif kind == 1:
        data[start : start + 1] = pick.randbytes(1)
    elif kind == 2:
        data[start:end] = data[start:end] * pick.choice([2, 3, 1000])
    elif kind == 3:
        data[start & ~3 : (start & ~3) + 4] = struct.pack("<I", pick.choice(_INTEGERS))
    elif kind == 4:
        data[start & ~7 : (start & ~7) + 8] = struct.pack("<d", pick.choice(_DOUBLES))
    elif kind == 5:
        data[start:end] = pick.choice(_WORDS)
    elif spans := [found.span() for found in re.finditer(rb".*\n" if kind == 6 else rb"[\w.+-]+", bytes(data))]:
        other = bytes(data[slice(*pick.choice(spans))])
        data[slice(*pick.choice(spans))] = pick.choice([other, pick.choice(_WORDS)])
    return bytes(data)


def _rewritten(value, pick):
    """A JSON value with one part lost, renamed or replaced."""
    if not (isinstance(value, dict | list) and value) or pick.random() < 0.1:
        return (
            value + pick.choice([-2, -1, 1, 2]) if type(value) is int and pick.random() < 0.7 else pick.choice(_VALUES)
        )
    key, kind = pick.choice(list(value) if isinstance(value, dict) else range(len(value))), pick.randrange(12)
    if kind == 0:
        del value[key]
    elif kind == 1 and isinstance(value, dict):
        value[pick.choice(["x", "k", "x(1)", "", "\ud800"])] = value.pop(key)
    else:
        value[key] = _rewritten(value[key], pick)
    return value


def _repacked(data, pick):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    name = pick.choice([*members, *(name for name in members if "sheet1" in name or "json" in name for _ in range(3))])
    is_tree = name.endswith(".json") and pick.random() < 0.8
    change = json.dumps(_rewritten(json.loads(members[name]), pick)).encode() if is_tree else None
    members[name] = change or _scrambled(members[name], pick)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return packed.getvalue()


def _scrambled(data, pick):
    for _ in range(pick.choice([1, 1, 2, 4])):
        data = scramble(data, pick)
    return data


def damage(data, pick):
    if data.startswith(b"PK") and pick.random() < 0.85:
        return _repacked(data, pick)
    if data.startswith(b"MATLAB") and pick.random() < 0.3:
        end = 136 + struct.unpack_from("<I", data, 132)[0]
        first = zlib.compress(_scrambled(data[128:end], pick))
        return data[:128] + struct.pack("<II", 15, len(first)) + first + data[end:]
    if data.startswith(b"%%") and pick.random() < 0.2:
        is_inside = pick.random() < 0.5
        return (
            gzip.compress(_scrambled(data, pick), mtime=0)
            if is_inside
            else scramble(gzip.compress(data, mtime=0), pick)
        )
    return _scrambled(data, pick)
