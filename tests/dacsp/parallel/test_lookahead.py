"""Whatever workers do and whenever they answer, the result is that of one process, bit for bit."""

import itertools
import random
from types import SimpleNamespace

import numpy as np
import pytest

from contractors import _kernel
from dacsp import Problem, der
from dacsp.analysis.assembly import analyse
from dacsp.parallel import errands, lookahead, tasks
from dacsp.parallel.jobs import Jobs
from dacsp.parallel.wire import Wire, pack_examiner, unpack_examiner
from dacsp.search.dispatch import Dispatch
from dacsp.search.examiner import Examiner
from dacsp.search.stopping import Accuracy
from dacsp.search.strategy import Strategy
from tests.planted.searches import SEARCHES, ellipse, every_bit, roots, waves


class Erratic:
    """Works on a copy of the examiner, answers late and out of order, and loses tasks."""

    seconds = 1

    def __init__(self, examiner, seed):
        self.copy, self.pick, self.held, self.replies = (
            unpack_examiner(pack_examiner(examiner)),
            random.Random(seed),
            [],
            0,
        )

    def size(self):
        return 2

    def send(self, ticket, task):
        self.held.append((ticket, task))

    def receive(self, timeout):
        if self.pick.random() < 0.4:
            return []
        ticket, task = self.held.pop(self.pick.randrange(len(self.held)))
        self.replies += 1
        return [(ticket, None if self.replies % 7 == 0 else tasks.perform(self.copy, task))]

    def hurry(self):
        pass

    def close(self):
        pass


@pytest.fixture
def erratic(monkeypatch):
    """Clocks count their readings, so that a run can be repeated."""
    crews = []

    def hire(dispatch, examiner, *arguments, start=Dispatch.__init__):
        start(dispatch, examiner, *arguments)
        crews.append(Erratic(examiner, len(crews)))
        dispatch._hire(crews[-1])

    def begin():
        monkeypatch.setattr(Dispatch, "__init__", hire)
        monkeypatch.setattr(tasks, "time", SimpleNamespace(thread_time=itertools.count().__next__))
        for module in (errands, lookahead):
            monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=itertools.count(0, 0.5).__next__))
        return crews

    return begin


@pytest.mark.parametrize("search", SEARCHES, ids=lambda search: search.__name__)
def test_workers_change_no_bit(search, erratic):
    ask, check = search()
    check(alone := ask(workers=1))
    crews = erratic()
    assert every_bit(ask()) == every_bit(alone)
    assert sum(crew.replies for crew in crews) > 1


def test_workers_try_witnesses(erratic, monkeypatch):
    delivered, deliver = [], Jobs._deliver
    monkeypatch.setattr(Jobs, "_deliver", lambda *arguments: delivered.append(deliver(*arguments)))
    ask, check = ellipse()
    erratic()
    check(ask())
    assert delivered


def test_the_memory_limit_stops_at_the_same_branch(erratic):
    ask, _ = roots()
    alone = ask(workers=1, memory_limit=0.06)
    erratic()
    assert alone.status == "partial" and every_bit(ask(memory_limit=0.06)) == every_bit(alone)


def _examiner(analysis):
    strategy, accuracy = Strategy(), Accuracy()
    return Examiner(analysis, strategy, accuracy, strategy.ledger(analysis, accuracy))


@pytest.mark.parametrize(("width", "kind"), [(0, _kernel.Flowpipe), (0.5, _kernel.ModelPipe)])
def test_a_pipe_crosses_the_wire_whole_and_only_once(width, kind):
    problem = Problem(time=(0, 3))
    x = problem.trajectory("x")
    problem.add(der(x) == -(x**2), x(0).within(1, 1 + width) if width else x(0) == 1)
    (domain,) = problem.contract().undecided[0]._enclosures._pieces.domains
    examiner = _examiner(domain.origin)
    here, there = Wire(examiner), Wire(examiner)
    copy = there.unpack(here.pack(domain))
    (leg,), (copied,) = domain.shooting.legs, copy.shooting.legs
    times = np.linspace(0, 3, 40).repeat(2).reshape(-1, 2)
    assert type(copied.pipe) is kind and copied.pipe is not leg.pipe
    assert np.array_equal(copied.forms(times), leg.forms(times)) and copied.pipe.nbytes == leg.pipe.nbytes
    assert here.unpack(there.pack(copy)).shooting.legs[0].pipe is leg.pipe


def test_a_deep_expression_can_be_sent():
    def deep(x):
        for _ in range(3000):
            x = abs(x) + 1
        return x >= 0

    examiner = _examiner(analyse(waves(2, deep)[0]._model()))
    copy = unpack_examiner(pack_examiner(examiner))
    assert copy.analysis.network.conditions.tape.length == examiner.analysis.network.conditions.tape.length > 6000


def test_a_state_that_is_cut_short_is_refused():
    state = _kernel.state_of(analyse(waves(2)[0]._model()).network.conditions.tape)
    for wrong in (*(state[:size] for size in range(len(state))), state + b"\0"):
        with pytest.raises(ValueError, match="the state is"):
            _kernel.read_tape(wrong)
