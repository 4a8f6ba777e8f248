"""Each contractor keeps a planted solution, and narrows where theory says that it must."""

import math
from dataclasses import dataclass, field

import numpy as np
import pytest

from contractors.catalogue.barriers import Barriers
from contractors.catalogue.contractor import Contractor
from contractors.catalogue.defined import Defined
from contractors.catalogue.deriv import CtcDeriv
from contractors.catalogue.flow import Flow
from contractors.catalogue.growth import Growth
from contractors.catalogue.hc4 import HC4, PathHC4
from contractors.catalogue.invariant import Invariant
from contractors.catalogue.newton import Newton
from contractors.catalogue.picard import Picard
from contractors.catalogue.propagation import Propagation
from contractors.catalogue.shaving import CID, ThreeB
from contractors.domains.domain import Domain
from dacsp import Problem, der, exp, log, sin, sqrt
from dacsp.analysis.assembly import analyse

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def start(problem, slices=1):
    analysis = analyse(problem._model())
    domain = analysis.root.copy()
    for time in np.linspace(domain.tube.instants[0, 1], domain.tube.instants[-1, 0], slices + 1)[1:-1]:
        domain.label_at(time)
    return analysis, analysis.network, domain


@pytest.mark.seeds(40)
def test_any_order_of_contractors_keeps_a_planted_solution(plant, seed):
    planted = plant(seed)
    analysis, network, domain = start(planted.problem, planted.random.choice([1, 3, 12]))
    dynamics, shooting = network.field, Propagation((Flow(network), Newton()))
    contractors = [HC4(network.conditions), *map(PathHC4, network.paths), Growth(network.conditions)]
    contractors += [
        Defined(dynamics),
        Invariant(dynamics),
        Picard(dynamics),
        CtcDeriv(dynamics),
        Barriers(dynamics),
    ] * 2
    contractors += [Flow(network), Newton(), ThreeB(network, shooting, (0.3,)), CID(network.conditions, 2)]
    planted.random.shuffle(contractors)
    for contractor in contractors:
        contractor.contract(domain)
        assert planted.is_in_domain(analysis, domain), contractor


def decay(condition):
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(der(x) == -(x**2), condition(x))
    return problem


def test_picard_bounds_the_envelope_next_to_a_gate():
    _, network, domain = start(decay(lambda x: x(0) == 1), 10)
    Picard(network.field).contract(domain)
    lo, hi = domain.tube.envelopes[0, 0]
    assert 0.85 < lo <= 1 / 1.1
    assert hi == 1


def test_picard_and_deriv_cross_the_span_with_first_order_accuracy():
    _, network, domain = start(decay(lambda x: x(0) == 1), 20)
    Propagation((Picard(network.field), CtcDeriv(network.field)), 0.01).contract(domain)
    lo, hi = domain.tube.gates[-1, 0]
    assert 0.45 < lo <= 0.5 <= hi < 0.55


def test_leaving_the_domain_of_log_is_refuted():
    problem = Problem(time=(0, 3))
    x, y = problem.trajectory("x"), problem.trajectory("y")
    problem.add(der(x) == -1, der(y) == log(x), x(0) == 1, y(0) == 0)
    _, network, domain = start(problem)
    Propagation((Defined(network.field), CtcDeriv(network.field))).contract(domain)
    assert domain.is_empty


def test_barriers_need_one_bound_only():
    _, network, domain = start(decay(lambda x: x(0) >= 1))
    Barriers(network.field).contract(domain)
    assert 0.48 < domain.tube.gates[-1, 0, 0] <= 0.5


@pytest.mark.parametrize(
    ("rate", "known", "bounds"),
    [
        (lambda x: x**2, 0, [1, math.inf]),
        (lambda x: -(x**2), 0, [0, 2]),
        (lambda x: x**2, 1, [0, 2]),
        (lambda x: -x - 1, 0, [-math.inf, 2]),
        # The field is zero at zero but not Lipschitz, and solutions pass through.
        (lambda x: -8 * sqrt(abs(x)), 0, [-math.inf, math.inf]),
    ],
)
def test_invariant_bounds(rate, known, bounds):
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(der(x) == rate(x), x(known).within(1, 2))
    _, network, domain = start(problem)
    Invariant(network.field).contract(domain)
    assert domain.tube.envelopes[0, 0].tolist() == bounds


@pytest.mark.parametrize(("known", "other", "value"), [(0, -1, 1 / 3), (1, 0, 1.0)])
def test_flow_runs_in_both_directions(known, other, value):
    _, network, domain = start(decay(lambda x: x(known) == 0.5))
    Flow(network).contract(domain)
    lo, hi = domain.tube.gates[other, 0]
    assert lo <= value <= hi < lo + 1e-14


def test_newton_bounds_an_unbounded_gate_of_a_linear_problem():
    problem = Problem(time=(0, 1))
    x = problem.trajectory("x")
    problem.add(der(x, 2) == x, x(0) == 0, x(1) == 1)
    _, network, domain = start(problem)
    Flow(network).contract(domain)
    Newton().contract(domain)
    assert domain.tube.gates[0, 1] == pytest.approx(1 / math.sinh(1), abs=1e-13)


@pytest.mark.parametrize("shaving", [lambda n: ThreeB(n, HC4(n.conditions)), lambda n: CID(n.conditions)])
def test_shaving_is_stronger_than_its_inner_contractor(shaving):
    problem = Problem()
    x, y = problem.variable("x", (-10, 10)), problem.variable("y", (-10, 10))
    problem.add(x + y == 0, x - y == 0)
    _, network, domain = start(problem)
    assert domain.reals.tolist() == [[-10, 10], [-10, 10]]
    shaving(network).contract(domain)
    assert (domain.reals[:, 0] <= 0).all() and (domain.reals[:, 1] >= 0).all()
    assert np.ptp(domain.reals, axis=1).max() < 10


@pytest.mark.parametrize(
    ("function", "root"),
    [
        (lambda x: x**3 - 1000 * x**2, 1000),
        (lambda x: x * x - x * sqrt(x) - 900 * x + x * sin(x) * 0, 930.5),
        (lambda x: (x**2 + 1) / (x + 1) - x / 2 - 400, 801.9),
        (lambda x: abs(x - x**2) - 700 * x + exp(-x), 700.9),
    ],
)
def test_growth_refutes_a_tail_only_beyond_the_last_root(function, root):
    for least, is_empty in ((root - 1, False), (8 * root, True)):
        problem = Problem()
        problem.add(function(problem.variable("x")) == 0)
        _, network, domain = start(problem)
        domain.reals[0] = least, np.inf
        Growth(network.conditions).contract(domain)
        assert domain.is_empty == is_empty


@dataclass
class Halving(Contractor):
    watched: int
    narrowed: int
    calls: list = field(default_factory=list)

    def contract(self, domain):
        self.calls.append(1)
        domain.reals[self.narrowed, 1] = min(domain.reals[self.narrowed, 1], domain.reals[self.watched, 1] / 2)

    def reads(self, domain):
        return domain.reals[[self.watched]]


def test_propagation_wakes_only_the_contractors_concerned():
    domain = Domain.unbounded(5, np.zeros((1, 2)), 0)
    domain.reals[:] = 0, 8
    downstream, bystander, upstream = Halving(1, 2), Halving(3, 4), Halving(0, 1)
    Propagation((downstream, bystander, upstream)).contract(domain)
    assert domain.reals[:, 1].tolist() == [8, 4, 2, 8, 4]
    assert [len(each.calls) for each in (downstream, bystander, upstream)] == [2, 1, 1]


@pytest.mark.parametrize("end", [0.1, 0.5, 0.9])
def test_picard_keeps_a_solution_that_leaves_every_box_that_it_tries(end):
    problem = Problem(time=(0, end))
    x = problem.trajectory("x")
    problem.add(der(x) == x**2, x(0) == 1)
    _, network, domain = start(problem)
    domain.tube.gates[0] = 1
    Picard(network.field).contract(domain)
    assert domain.tube.envelopes[0, 0, 1] > 1 / (1 - end)
