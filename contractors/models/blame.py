"""Which free start to bisect, so that models get tighter."""

import numpy as np

from contractors._kernel import Tape
from contractors.arithmetic.boxes import Floats, points
from contractors.domains.domain import Domain
from contractors.enclosures.chart import is_cut
from contractors.models.climbing import cutting
from contractors.models.family import Family
from contractors.relations.network import Network

_UNRESOLVED = 0.05  # of a rate's variation, as a remainder


def blame(family: Family, network: Network, domain: Domain) -> Floats:
    """An estimate of each free start's share in what is not linear. One that is no variable has none."""
    shares = _in_ties(family, network)
    if not shares.any():
        shares = _in_remainders(family, network)
    if not shares.any():
        sizes = family.sizes
        if is_cut(domain):
            models = family.conditions(network, domain)
            cuts = cutting(family.space, models, network.conditions.ranges.outer)[0]
            sizes = np.concatenate([sizes, np.abs(models[cuts, :-1])])
        curved = slice(1 + family.space.variables, None)
        spreads = np.maximum(sizes[:, 1:].sum(axis=1, keepdims=True), 1e-9 * sizes[:, :1] + 1e-300)
        shares = (sizes[:, curved] / spreads).max(axis=0) @ family.space.exponents()[curved]
    result = np.zeros(len(network.anchor.free))
    result[family.frame.columns] = np.nan_to_num(shares)
    return result


def _in_ties(family: Family, network: Network) -> Floats:
    """A start that is solved for and mostly remainder gets no better until a variable of its equations is narrower."""
    columns, is_solved = family.frame.columns, family.tied.copy()
    is_solved[columns] = False
    models = np.abs(family.starts[network.anchor.free[is_solved], 1:])
    is_unresolved = bool((models[:, -1] > _UNRESOLVED * models.sum(axis=1) + 1e-9).any())
    sizes: Floats = family.frame.radius * family.part[1] / np.maximum(np.abs(family.frame.centre), 1)
    return sizes * family.tied[columns] * is_unresolved


def _in_remainders(family: Family, network: Network) -> Floats:
    """The terms say nothing of a rate that is mostly remainder from the start. So each variable is fixed in turn."""
    space, tape, reals = family.space, network.field.tape, network.field.reals
    assert isinstance(tape, Tape)
    time = space.constants(points([family.pipes[0].reach[0]]))

    def rates(radii: Floats) -> Floats:
        starts = space.restrict(family.start_models, np.array([0 * radii, radii]))
        return np.abs(space.evaluate(tape, np.concatenate([starts[:reals], time, starts[reals:]])[None])[0, :, 1:])

    whole = rates(np.ones(space.variables)).clip(max=1e100)
    unresolved = whole[:, -1] > _UNRESOLVED * whole.sum(axis=1) + 1e-9
    if not unresolved.any():
        return np.zeros(space.variables)
    left = np.array([rates(radii)[unresolved, -1].clip(1e-100, 1e100) for radii in 1 - np.eye(space.variables)])
    shares: Floats = np.log(whole[unresolved, -1] / left).clip(0).sum(axis=1)
    return shares
