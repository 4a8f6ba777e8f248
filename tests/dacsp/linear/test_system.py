"""Bad input, limits, and the choice of path."""

import importlib.util
import subprocess
import sys

import numpy as np
import pytest
from scipy import sparse

from dacsp import LinearDAE, ProblemError, Star

ONE, TWO = np.eye(1), np.eye(2)


@pytest.mark.parametrize(
    ("matrices", "cause"),
    [
        ((np.ones((2, 3)), TWO), "E has the shape 2 x 3 and must be 2 x 2"),
        ((np.ones((0, 0)), np.ones((0, 0))), "E has the shape 0 x 0"),
        ((TWO, ONE), "A has the shape 1 x 1 and must be 2 x 2"),
        ((TWO, TWO, np.ones((3, 1))), "B has the shape 3 x 1"),
        ((TWO, TWO, TWO, ONE), "Au has the shape 1 x 1"),
        ((TWO, TWO, None, ONE), "Au is given without B"),
        ((TWO, [[1, np.nan], [0, 1]]), r"A\[0, 1\] is NaN"),
        ((sparse.diags([1, np.inf]), TWO), r"E\[1, 1\] is infinite"),
        ((sparse.csr_array(([1e308, 1e308], [0, 0], [0, 2])), ONE), r"E\[0, 0\] is infinite"),
        (([[10**400]], ONE), r"E\[0, 0\] is infinite"),
        ((TWO, 1j * TWO), "A holds complex numbers"),
        ((TWO, [[1, 2], [3]]), "the rows of A differ"),
        ((ONE, [["1"]]), r"A\[0, 0\] is of type str"),
        ((None, ONE), "is of type NoneType"),
        ((np.ones((1, 1, 1)), ONE), "E has 3 dimensions"),
        ((sparse.coo_array((10**12, 10**12)), ONE), "past the limit"),
        ((np.diag([1, 0]), np.diag([1, 0])), "singular"),
    ],
)
def test_a_bad_system_is_named(matrices, cause, method):
    with pytest.raises(ProblemError, match=cause):
        LinearDAE(*matrices, method=method)


def test_bad_questions_are_named(method, segment):
    system = LinearDAE(TWO, -TWO, method=method)
    reach = system.reach(star := segment([1, 1]), 1, 4)
    for call, cause in [
        (lambda: Star(TWO, [[1], [-1]], [1, 1]), "C has the shape 2 x 1 and must be 2 x 2"),
        (lambda: Star([1, 1], [1, -1], [1, 1, 1]), "d has the shape 3 x 1"),
        (lambda: Star([1, 1], [1, -1], [1, np.inf]), r"d\[1, 0\] is infinite"),
        (lambda: system.reach(segment([1, 1, 1]), 1, 4), "V has the shape 3 x 1"),
        (lambda: system.reach(star, 0, 4), "T = 0"),
        (lambda: system.reach(star, np.nan, 4), "T = nan"),
        (lambda: system.reach(star, 10**5000, 4), "T = inf"),
        (lambda: system.reach(star, 1, 10**5000), "from 1 to 1,000,000"),
        (lambda: system.reach(star, 1, np.array([2])), "must be an integer"),
        (lambda: system.reach(segment([1e300, 1], 1, 1e300), 1, 4), "beyond the largest double"),
        (lambda: system.reach(star, 1, 2.5), "steps = 2.5"),
        (lambda: system.reach(star, 1, 10**9), "from 1 to 1,000,000"),
        (lambda: reach.star(5), "numbered from 0 to 4"),
        (lambda: reach.bounds([1, 0, 0]), "g has the shape 1 x 3"),
        (lambda: reach.avoids([[1]], [1]), "G has the shape 1 x 1"),
        (lambda: reach.avoids(TWO, [1]), "f has the shape 1 x 1"),
        (lambda: reach.avoids([1, 0], np.nan), "is NaN"),
    ]:
        with pytest.raises(ProblemError, match=cause):
            call()


def test_the_path_follows_the_size_and_can_be_forced(segment):
    small, large = (sparse.identity(order) for order in (64, 65))
    assert [LinearDAE(each, -each).method for each in (small, large)] == ["exact", "sparse"]
    assert LinearDAE(large, -large, method="exact").reach(segment(np.ones(65)), 1, 1).validated
    with pytest.raises(ProblemError, match="exact path's limit"):
        LinearDAE(sparse.identity(10**5), sparse.identity(10**5), method="exact")
    with pytest.raises(ProblemError, match="choose"):
        LinearDAE(ONE, ONE, method="dense")
    with pytest.raises(ProblemError, match="forms no projectors"):
        _ = LinearDAE(large, large).decoupling


def test_inputs_are_constant_by_default(method, segment):
    reach = LinearDAE(ONE, -ONE, [3], method=method).reach(segment([0, 1]), 2, 4)
    assert reach.bounds(sparse.csr_array([[1, 0]]))[0] == pytest.approx(3 - 3 * np.exp(-reach.times))
    assert reach.star(4).V[:, 0] == pytest.approx([3 - 3 * np.exp(-2), 1])


def test_bounds_do_not_depend_on_the_rounding_mode():
    if importlib.util.find_spec("codac") is None:
        pytest.skip("Codac is not installed")
    code = """if True:
        from dacsp import LinearDAE, Star
        def answer():
            reach = LinearDAE([[3, 0], [0, 7]], [[0, 1], [-1, 0]]).reach(Star([0, 1], [3, -3], [2, -1]), 9, 7)
            return reach.times.tolist(), reach.bounds([1, 1])[0].tolist(), reach.avoids([-1, 0], -0.5).time
        before = answer()
        import codac
        assert answer() == before
    """
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
