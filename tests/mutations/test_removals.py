"""The list of removals keeps up with the source and the tests."""

import pytest

from tests.copies import ROOT
from tests.mutations import REMOVALS


@pytest.mark.parametrize("removal", REMOVALS, ids=lambda removal: removal.name)
def test_it_still_applies(removal):
    assert (ROOT / removal.file).read_text().count(removal.old) == 1, "update it in removals.toml"
    for test in removal.tests.split():
        path, _, name = test.partition("::")
        assert f"def {name}(" in (ROOT / path).read_text() if name else (ROOT / path).exists()
