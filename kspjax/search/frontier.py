"""Rules on two axes: the worst ratio found, and the share earned on ordinary instances."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean

import numpy as np

from kspjax.algorithms import babaioff_minimax, lineup, patient
from kspjax.core.algorithm import Algorithm
from kspjax.engine.runtime.backends import Backend
from kspjax.engine.runtime.hardware import Choice, on_chosen_device
from kspjax.evaluation.pairings import pair
from kspjax.evaluation.scoring import evaluate
from kspjax.instances.library import ordinary
from kspjax.results import Result
from kspjax.search.adversary import Effort, Search, confirming_orders
from kspjax.search.hard_instances.candidates import Judge
from kspjax.search.hard_instances.evolution import race
from kspjax.search.hard_instances.terms import Terms, terms_for
from kspjax.search.objective import seeds_for
from kspjax.support.limits import checked_seed
from kspjax.support.options import check_switches
from kspjax.support.progress import progress_bar

_QUICK_SEARCH, _FULL_SEARCH = Effort(restarts=1, generations=20), Effort(restarts=4, generations=50)
_QUICK_ORDERS = 65_536


@dataclass(frozen=True)
class Standing:
    """One rule's place on the frontier."""

    algorithm: Algorithm
    worst: Result = field(repr=False)  # on fresh orders
    ordinary: list[Result] = field(repr=False)
    searched: bool  # else the worst instance is the library's

    @property
    def ratio(self) -> float:
        """An estimate. Only `worst.ratio_low` is a lower bound on the rule's worst case."""
        return self.worst.ratio

    @property
    def ordinary_share(self) -> float:
        return fmean(result.share for result in self.ordinary)


@on_chosen_device
def frontier(
    algorithms: Algorithm | Sequence[Algorithm] | None = None,
    *,
    cautions: Sequence[float] = (0.15, 0.25, 0.5, 0.75, 1),
    rivals: bool = False,
    quick: bool = True,
    n: int = 200,
    seed: int = 0,
    device: Choice | None = None,
    backend: Backend | None = None,
    progress: bool = True,
) -> list[Standing]:
    """Score each algorithm on both axes, and `patient` at each of the `cautions`.

    Args:
        algorithms: None stands for every built-in rule for unequal weights.
        rivals: add those.
        quick: take the worst instance of a built-in rule from `instances.hard`, which holds the
            adversary's finds, and search only briefly for that of any other rule. Otherwise every
            rule faces the whole of `find_worst`.
        n: of the hard instances.

    Returns:
        A standing for each rule: those given, then the rivals, then `patient` by caution.
    """
    check_switches(rivals=rivals, quick=quick, progress=progress)
    seed, instances = checked_seed(seed), ordinary()
    built_in = [
        rule for rule in [*lineup(), babaioff_minimax()] if not rule.definition.equal_weights
    ]
    curve = [patient(caution=caution) for caution in np.atleast_1d(cautions).tolist()]
    chosen = [] if algorithms is None else pair(algorithms, False, instances, False).runs
    rules = (
        [rule for rule, _ in chosen] + (built_in if rivals or algorithms is None else []) + curve
    )
    named = [rule for rule, _ in pair(list(map(_named, rules)), False, instances, False).runs]
    orders = confirming_orders(None, terms_for(named[0], n).n)
    standings = []
    with progress_bar(len(named), progress, "frontier") as bar:
        for rule in named:
            is_known = rule.definition is patient or rule in built_in
            effort = _FULL_SEARCH if not quick else None if is_known else _QUICK_SEARCH
            worst = _worst(
                rule, Terms(n), effort, min(orders, _QUICK_ORDERS) if quick else orders, seed
            )
            usual = evaluate(
                rule, instances, orders=2048, seed=seed, item_probabilities=False, progress=False
            )
            standings.append(Standing(rule, worst, list(usual), effort is not None))
            bar.update()
    return standings


def _named(rule: Algorithm) -> Algorithm:
    if rule.definition is not patient or rule.name != "patient":
        return rule
    return replace(rule, name=f"patient(caution={rule.parameters['caution']:g})")


def _worst(rule: Algorithm, terms: Terms, effort: Effort | None, orders: int, seed: int) -> Result:
    seeds, known = seeds_for(seed, 3), terms.library()
    if effort is None:
        rounds = (len(known), 1024), (8, 4096), (3, 16384)
        ranked = race(Judge(rule, terms, (1024,)), known, rounds, seeds)
    else:
        ranked = Search(rule, effort, seeds).run(terms, known)
    instance = terms.instance(ranked[0], f"worst for {rule.name}")
    return evaluate(rule, instance, orders=orders, seed=seed, progress=False)[0]
