import numpy as np
import pytest

from dacsp import LinearDAE, Star
from tests.planted.pencils import Hidden


@pytest.fixture
def hidden():
    return Hidden


@pytest.fixture(params=["exact", "sparse"])
def method(request):
    return request.param


@pytest.fixture
def segment():
    """The multiples of a vector from `lo` to `hi`."""
    return lambda vector, lo=1, hi=2: Star(vector, [1, -1], [hi, -lo])


@pytest.fixture
def oscillator():
    return LinearDAE(np.eye(2), [[0, 1], [-1, 0]])
