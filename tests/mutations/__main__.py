"""Makes each removal in a temporary copy, and runs the tests that should notice it."""

import argparse
import re
import subprocess
import sys

from tests.copies import built_copy
from tests.mutations import REMOVALS

_SECONDS = 900


def failure(copy, tests):
    """The first test that fails, or None. A crash, a hang or an error outside a test is no evidence."""
    arguments = ["-m", "pytest", "-xq", "-rf", "--tb=no", "-p", "no:cacheprovider", *tests]
    done = copy.python(*arguments, capture_output=True, timeout=_SECONDS)
    if failed := re.search(r"^FAILED (\S+)", done.stdout, re.MULTILINE):
        return failed[1]
    if done.returncode:
        raise subprocess.SubprocessError(f"pytest ended with status {done.returncode}\n{done.stdout}{done.stderr}")
    return None


def is_noticed(copy, removal):
    path = copy.folder / removal.file
    source, witness = path.read_text(), None
    try:
        if source.count(removal.old) != 1:
            raise ValueError(f"it matches {source.count(removal.old)} places in {removal.file}")
        path.write_text(source.replace(removal.old, removal.new))
        copy.build()
        witness = failure(copy, removal.tests.split())
        print(f"{removal.name}: {f'noticed by {witness}' if witness else 'UNNOTICED'}", flush=True)
    except (subprocess.SubprocessError, ValueError) as error:
        print(f"{removal.name}: NOT TRIED: {error}", flush=True)
    finally:
        path.write_text(source)
    return witness


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.mutations", description=__doc__)
    parser.add_argument("names", nargs="*", help="only the removals whose names start with one of these")
    starts = tuple(parser.parse_args().names or [""])
    if not (chosen := [removal for removal in REMOVALS if removal.name.startswith(starts)]):
        parser.error("no removal has such a name")
    with built_copy() as copy:
        witnesses = [witness for removal in chosen if (witness := is_noticed(copy, removal))]
        copy.build()
        if witnesses and (failed := failure(copy, sorted({witness.partition("[")[0] for witness in witnesses}))):
            raise SystemExit(f"{failed} fails without any removal, so it shows nothing")
    print(f"{len(witnesses)} of {len(chosen)} removals were noticed")
    return int(len(witnesses) < len(chosen))


if __name__ == "__main__":
    sys.exit(main())
