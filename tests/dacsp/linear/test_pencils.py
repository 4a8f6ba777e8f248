"""The index, the consistent space and the projection, on both paths."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import block_diag

from dacsp import LinearDAE, ProblemError, Star

# Hidden pencils cancel in ways that floating point cannot confirm, and the sparse path says so.
pytestmark = pytest.mark.filterwarnings("ignore:floating point cannot tell")


def fractions(array):
    return np.vectorize(Fraction, otypes=[object])(array)


@pytest.mark.seeds(20)
def test_the_chain_finds_a_hidden_weierstrass_form(hidden, seed):
    known = hidden(seed, spread=30 * (seed % 2))
    system = known.system("exact")
    parts = system.decoupling
    assert system.index == known.index == len(parts.projectors) == len(parts.algebraic)
    assert (parts.projection == fractions(known.projection)).all()
    assert parts.consistent_space.shape == (known.order, known.rank)
    assert (parts.projection @ parts.consistent_space == parts.consistent_space).all()
    for j, later in enumerate(parts.projectors):
        assert (later @ later == later).all()
        assert not any((later @ earlier).any() for earlier in parts.projectors[:j])
    whole = parts.differential + sum(parts.algebraic)
    assert (whole == parts.projection).all()
    assert (fractions(known.E) @ whole @ parts.dynamics == fractions(known.A) @ whole).all()


@pytest.mark.seeds(10)
def test_the_sparse_path_finds_a_hidden_weierstrass_form(hidden, seed):
    known = hidden(seed, spread=30 * (seed % 2))
    system = known.system("sparse")
    assert system.index == known.index
    vector = known.units * known.random.standard_normal(known.order)
    projected = system.consistent(Star(vector, [1, -1], [1, 1])).V[:, 0]
    assert projected / known.units == pytest.approx(known.projection @ vector / known.units, abs=1e-7)
    assert system.is_consistent(known.star)


@pytest.mark.seeds(4)
def test_a_hidden_singular_pencil_is_refused(hidden, seed, method):
    known = hidden(seed)
    # One equation too few in the first block, and one too many in the second.
    E, A = block_diag(known.E, [[1, 0]], [[1], [0]]), block_diag(known.A, [[0, 1]], [[0], [1]])
    mixing = np.tril(np.ones(E.shape))
    with pytest.raises(ProblemError, match="singular"):
        LinearDAE(mixing @ E @ mixing.T, mixing @ A @ mixing.T, method=method)


def test_a_high_index(method):
    assert LinearDAE(np.eye(30, k=1), np.eye(30), method=method).index == 30


def test_an_index_below_what_the_pattern_suggests(method):
    """Reissig's system: the pattern calls for a differentiation for each block, and the index is 1."""
    E = block_diag(*[np.ones((2, 2))] * 4, [[0]]) @ np.eye(9, k=1)
    assert LinearDAE(E, -np.eye(9), method=method).index == 1


def test_entries_are_taken_exactly():
    assert LinearDAE([[1, 1], [1, 1 + 2**-52]], np.eye(2)).index == 0
    assert LinearDAE([[3, 1], [1, Fraction(1, 3)]], np.eye(2)).index == 1
    assert LinearDAE([[3, 1], [1, 1 / 3]], np.eye(2)).index == 0
    assert LinearDAE([[2**60, 2**60 + 1], [1.0, 1.0]], np.eye(2)).index == 0
    assert LinearDAE(sparse.csr_array([[2**60, 2**60 + 1], [1, 1]]), np.eye(2)).index == 0


def test_floating_point_does_not_guess_a_rank_silently():
    with pytest.raises(ProblemError, match="cannot tell the rank"):
        LinearDAE([[1, 1], [1, 1 + 1e-11]], np.eye(2), method="sparse")
    with pytest.warns(RuntimeWarning, match="cannot tell a rank"):
        system = LinearDAE([[1, 1], [1, 1 + 2**-51]], np.eye(2), method="sparse")
    assert "up to rounding" in repr(system)


@pytest.mark.parametrize(
    ("E", "index"),
    [
        ([[2**60, 2**60 + 1], [1, 1]], 0),
        ([[Fraction(1, 10**400)]], 0),
        ([[0, 1, 2**-50 - 1, 0], [0, 0, 0, 1], [0, 0, 0, 1], [0, 0, 0, 0]], 3),
    ],
)
def test_an_index_that_rounding_changes_is_marked(E, index):
    assert LinearDAE(E, np.eye(len(E))).index == index
    with pytest.warns(RuntimeWarning, match="cannot tell a rank"):
        assert "up to rounding" in repr(LinearDAE(E, np.eye(len(E)), method="sparse"))


@pytest.mark.filterwarnings("error")
def test_many_floating_capacitors():
    """Each joins two nodes that resistors tie to their neighbours, so E is singular in a way that its pattern hides."""
    sizes = np.logspace(-15, -3, 2000)
    E = sparse.kron(sparse.diags(sizes), [[1, -1], [-1, 1]])
    A = sparse.diags([1e-3, -3e-3, 1e-3], [-1, 0, 1], shape=E.shape)
    assert LinearDAE(E, A).index == 1


def test_a_long_floating_chain_of_capacitors():
    """Its one dependence joins all the nodes."""
    difference = sparse.diags([1.0, -1.0], [0, 1], shape=(9999, 10000))
    assert LinearDAE(1e-12 * difference.T @ difference, -sparse.identity(10000)).index == 1


def test_a_mass_matrix_with_a_dense_inverse():
    mass = sparse.diags([1.0, 4.0, 1.0], [-1, 0, 1], shape=(6000, 6000))
    ties = sparse.kron(sparse.identity(3000), [[1, -1]])
    system = LinearDAE(
        sparse.block_diag([mass, 0 * sparse.identity(3000)]), sparse.bmat([[-mass, ties.T], [ties, None]])
    )
    assert system.index == 2
    projected = system.consistent(Star(np.cos(np.arange(9000)), [1, -1], [1, 1])).V[:6000]
    assert np.abs(projected).max() > 0.5
    assert np.abs(ties @ projected).max() < 1e-13


def test_consistency_is_that_of_the_set(method, segment):
    system = LinearDAE([[1, 0], [0, 0]], [[-1, 0], [1, -1]], method=method)
    diagonal = Star(np.eye(2), [[1, -1], [-1, 1], [1, 0], [-1, 0]], [0, 0, 2, -1])
    assert system.is_consistent(diagonal)
    assert not system.is_consistent(Star(np.eye(2), diagonal.C, [1e-6, 0, 2, -1]))
    assert system.is_consistent(segment([1, 1 + 1e-14]))
    with pytest.raises(ProblemError, match=r"not consistent: its residual in z\[1\] is 0\.5"):
        system.reach(segment([1, 1.25]), 1, 10)


def test_a_small_unit_does_not_hide_an_inconsistency(method, segment):
    system = LinearDAE([[1, 0], [0, 0]], [[-1, 0], [1e-11, -1]], method=method)
    assert system.is_consistent(segment([1, 1e-11]))
    assert not system.is_consistent(segment([1, 2e-11]))


def test_a_large_gain_does_not_hide_an_inconsistency(method, segment):
    system = LinearDAE([[1, 0], [0, 0]], [[-1, 0], [1e14, -1]], method=method)
    assert system.is_consistent(segment([0.1, 1e13]))
    assert not system.is_consistent(segment([0, 1]))


def test_a_system_whose_only_solution_is_zero(method, segment):
    system = LinearDAE(np.eye(2, k=1), np.eye(2), method=method)
    reach = system.reach(system.consistent(segment([1, 1])), 1, 3)
    assert np.abs(reach.bounds([1, 1])).max() < 1e-300
    assert reach.avoids([1, 0], -1e-9).status == "holds"
    assert reach.avoids([1, 0], 0).time == 0
