"""Rules on two axes: the worst ratio found, and the share earned on ordinary instances."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from statistics import fmean

import numpy as np

from kspjax.algorithms import babaioff_minimax, guarded, lineup, patient
from kspjax.algorithms.presets import guarded_by_floor
from kspjax.core.algorithm import Algorithm
from kspjax.engine.runtime.backends import Backend
from kspjax.engine.runtime.hardware import Choice, on_chosen_device
from kspjax.evaluation.pairings import pair
from kspjax.evaluation.scoring import evaluate
from kspjax.instances.designs import Design
from kspjax.instances.library import ordinary
from kspjax.results import Result
from kspjax.search.adversary import confirming_orders
from kspjax.search.hard_instances.candidates import Judge
from kspjax.search.hard_instances.evolution import race
from kspjax.search.hard_instances.small_n import SMALL_N, Finder, small_sizes, with_small_n
from kspjax.search.hard_instances.stages import Effort, Search
from kspjax.search.hard_instances.terms import Terms, terms_for
from kspjax.search.hard_instances.worst import Worst, confirmed
from kspjax.search.objective import seeds_for
from kspjax.support.limits import checked_seed
from kspjax.support.options import check_switches
from kspjax.support.progress import progress_bar

_QUICK_SEARCH, _FULL_SEARCH = Effort(restarts=1, generations=20), Effort(restarts=4, generations=50)
_QUICK_ORDERS = 65_536


@dataclass(frozen=True)
class Standing:
    """One rule's place on the frontier: its worst ratio found, and its ordinary share.

    Attributes:
        algorithm: the rule that was scored.
        found: the hardest instance at the frontier's n, with those at the small n, as from
            `find_worst`.
        ordinary: the rule's result on each of the five instances of `instances.ordinary`.
        searched: whether the adversary searched for this rule's hardest instance. If not, that
            instance is the hardest of `instances.hard`.
    """

    algorithm: Algorithm
    found: Worst = field(repr=False)
    ordinary: list[Result] = field(repr=False)
    searched: bool

    @property
    def worst(self) -> Result:
        """The result on the hardest instance over every n in `found.covered`, on fresh orders."""
        return self.found.overall.result

    @property
    def ratio(self) -> float:
        """The worst ratio found, which is an estimate.

        Only `worst.ratio_low` is a lower bound on the rule's worst case.
        """
        return self.worst.ratio

    @property
    def ordinary_share(self) -> float:
        """The rule's mean share over the five ordinary instances."""
        return fmean(result.share for result in self.ordinary)


@on_chosen_device
def frontier(
    algorithms: Algorithm | Sequence[Algorithm] | None = None,
    *,
    cautions: Sequence[float] = (0.15, 0.25, 0.5, 0.75, 1),
    rivals: bool = False,
    quick: bool = True,
    n: int = 200,
    small_n: int = SMALL_N,
    seed: int = 0,
    device: Choice | None = None,
    backend: Backend | None = None,
    progress: bool = True,
) -> list[Standing]:
    """Compare rules on safety and earnings: the worst ratio found, and the ordinary share.

    The ordinary share is a rule's mean share on `instances.ordinary`. The rules must be ones for
    unequal weights. `patient` is scored beside them at each of the `cautions`, to show how one
    figure trades against the other.

    Args:
        algorithms: a rule or a list of rules. None stands for every built-in rule for unequal
            weights. If `guarded` is among them at its defaults, it is joined by its settings with
            the best guarantee for each of several ordinary shares.
        cautions: the values of `caution` at which `patient` is scored.
        rivals: whether to add every built-in rule for unequal weights.
        quick: if True, a built-in rule faces only `instances.hard`, which holds the adversary's
            earlier finds, and any other rule faces a brief search. If False, every rule faces the
            whole search of `find_worst`.
        n: the number of items in the hard instances.
        small_n: a worst ratio also covers each n below `n`, up to this one. 0 covers n alone.
        seed: selects the searches' random choices and all orders.
        device: "cpu", "gpu" or "auto", as for `evaluate`.
        backend: "native", "xla" or "auto", as for `evaluate`.
        progress: whether to show a progress bar on a terminal when the work takes long.

    Returns:
        A `Standing` for each rule. Those given come first, then the rivals, the settings of
        `guarded`, and `patient` by caution.
    """
    check_switches(rivals=rivals, quick=quick, progress=progress)
    seed, instances = checked_seed(seed), ordinary()
    built_in = [
        rule for rule in [*lineup(), babaioff_minimax()] if not rule.definition.equal_weights
    ]
    chosen = [] if algorithms is None else pair(algorithms, False, instances, False).runs
    rules = [rule for rule, _ in chosen] + (built_in if rivals or algorithms is None else [])
    by_floor = guarded_by_floor()
    rules += by_floor if guarded() in rules else []
    rules += [patient(caution=caution) for caution in np.atleast_1d(cautions).tolist()]
    named = [rule for rule, _ in pair(list(map(_named, rules)), False, instances, False).runs]
    terms = Terms(terms_for(named[0], n).n)
    orders, sizes = confirming_orders(None, terms.n), small_sizes(small_n, terms)
    orders = min(orders, _QUICK_ORDERS) if quick else orders
    standings = []
    with progress_bar(len(named), progress, "frontier") as bar:
        for rule in named:
            is_known = rule.definition is patient or rule in built_in or rule in by_floor
            effort = _FULL_SEARCH if not quick else None if is_known else _QUICK_SEARCH
            worst = _worst(rule, terms, sizes, effort, orders, seed)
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


def _worst(
    rule: Algorithm, terms: Terms, sizes: list[Terms], effort: Effort | None, orders: int, seed: int
) -> Worst:
    seeds, known = seeds_for(seed, 3), terms.library()
    find: Finder
    if effort is None:
        ranked = _raced(rule, [(8, 4096), (3, 16384)], seeds, terms, known)
        find = partial(_raced, rule, [(4, 8192)], seeds)
    else:
        ranked = Search(rule, effort, seeds).run(terms, known)
        find = Search(rule, effort.for_small_n(), seeds).run
    finalists = terms.instances(ranked, f"worst for {rule.name}")
    (worst,) = confirmed(rule, [finalists], terms.timing, orders, seed)
    return with_small_n(worst, rule, sizes, find, [*known, *ranked], seeds)


def _raced(
    rule: Algorithm,
    finals: list[tuple[int, int]],
    seeds: Iterator[int],
    terms: Terms,
    known: Sequence[Design],
) -> list[Design]:
    """The hardest of the `known` designs, without any breeding."""
    ranked = race(Judge(rule, terms, (1024,)), known, [(len(known), 1024), *finals], seeds)
    return ranked[: finals[-1][0]]
