"""The existence test trusts neither its guess nor an earlier proof."""

from fractions import Fraction

import numpy as np
import pytest

from contractors.arithmetic.boxes import indices
from contractors.catalogue.flow import Flow
from contractors.enclosures.existence import find_zero
from dacsp import Problem
from dacsp.analysis.assembly import analyse
from dacsp.search.isolated import IsolatedLedger

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.fixture
def roots_of_two():
    """The network, and a function that proves a root from a guess."""
    problem = Problem()
    problem.add(problem.variable("x", (-4, 4)) ** 2 == 2)
    analysis = analyse(problem._model())

    def prove(guess):
        domain = analysis.root.copy()
        Flow(analysis.network).contract(domain)
        return find_zero(analysis.network, domain, np.array([[guess, guess]]), indices([0]), indices([0]), cover=False)

    return analysis.network, prove


@pytest.mark.parametrize("guess", [1.4, 1.41421356, 1.5])
def test_a_step_of_newton_is_not_yet_a_zero(roots_of_two, guess):
    lo, hi = map(Fraction, roots_of_two[1](guess).domain.reals[0])
    assert lo**2 <= 2 <= hi**2


def test_two_proved_leaves_are_one_solution_only_if_their_hull_has_one(roots_of_two):
    network, prove = roots_of_two
    ledger, first = IsolatedLedger(network, 1e-9), prove(1.4142).domain
    assert ledger._merged([first, prove(1.4143).domain], 2).proof == "unique"
    assert ledger._merged([first, prove(-1.4142).domain], 2).proof == "exists"
