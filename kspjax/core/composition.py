"""Rules made of others: drawn at random, restricted, or side by side.

A part is a `Rule`, an algorithm, or one of the three combinations. They nest freely, and flatten to
branches that are plain rules, each with its probability.
"""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import jax.numpy as jnp
import numpy as np

from kspjax.core.parameters import is_traced
from kspjax.core.restriction import Restriction
from kspjax.core.rule import Item, Mixture, Problem, Rule, Shortlist, checked_answer, sound_part
from kspjax.core.setting import Setting
from kspjax.core.types import Flag, Scalar, State
from kspjax.errors import InputError
from kspjax.support.options import check_type

Part: TypeAlias = Any  # algorithms are parts too, and are defined above this module


@dataclass(frozen=True)
class Restricted:
    part: Part
    restriction: Restriction


@dataclass(frozen=True)
class Together:
    parts: tuple[Part, ...]


def restrict(
    part: Part,
    items: Callable[[Item, Problem], Flag] | None = None,
    *,
    weight_limit: Scalar | None = None,
    during: tuple[Scalar, Scalar] | None = None,
    k: int | None = None,
    hide: bool = True,
) -> Restricted:
    """Confine a rule to some of the items, to a stretch of the arrivals, or to k picks.

    Every limit holds whatever the rule asks for, also where restrictions are nested. A restricted
    rule loses its guarantee.

    Args:
        part: what is restricted. It is a `Rule`, an algorithm or a combination of those.
        items: a function `items(item, problem)` that returns one boolean, which says whether the
            part may take the item. None allows every item.
        weight_limit: the largest weight that the part may take, as a fraction of the capacity.
        during: a pair (start, end) of fractions of the arrivals, between which the part may take
            items. For example, (0.5, 1) is the second half.
        k: the most items that the part may take. The part sees this number as `problem.k`, so that
            a k-secretary rule can run on any weights. Asking for an item that does not fit or is
            ruled out uses up no pick.
        hide: if true, the items that are ruled out reach the part as ignored ones, of value 0 and
            the lowest rank. The stretch `during` is then all of its input, with its own `n` and
            `time`, and evenly spaced `elapsed`. If false, the part sees everything, and its answer
            is overruled where a limit forbids it.

    Returns:
        The restricted part. It can be run as an algorithm, combined further, or returned from a
        function that is decorated with `algorithm`.

    Raises:
        InputError: if a limit is malformed, such as a `during` that ends before it starts.

    Examples:
        Take at most two items, each of at most a quarter of the capacity.

        >>> import kspjax
        >>> offers = kspjax.Instance([9, 1, 2, 3], weights=[5, 1, 2, 1], capacity=8)
        >>> two_light = kspjax.restrict(kspjax.algorithms.greedy(), weight_limit=0.25, k=2)
        >>> kspjax.replay(two_light, offers).taken.tolist()
        [False, True, True, False]
    """
    return Restricted(part, Restriction(items, weight_limit, during, k, hide))


def together(*parts: Part) -> Together:
    """Run several rules side by side on one knapsack, and take an item if any of them wants it.

    Every part sees every item, and the room that all of them have left. Of a fractional item, the
    most that any part wants is taken. The parts' guarantees do not carry over.

    Args:
        *parts: one or more, each a `Rule`, an algorithm or a combination of those.

    Returns:
        The combination. It can be run as an algorithm, combined further, or returned from a
        function that is decorated with `algorithm`.

    Raises:
        InputError: if no part is given.
    """
    if not parts:
        raise InputError("together needs at least one part")
    return Together(parts)


class Scope(NamedTuple):
    """Where a part stands. In a trace nothing is known, and nothing need be."""

    setting: Setting | None
    probability: float = 1.0
    is_whole: bool = True  # it has all items and the knapsack to itself, so its guarantee holds
    has_own_k: bool = False


class Weighted(NamedTuple):
    name: str
    probability: Any
    rule: Rule
    is_combined: bool = False  # of parts or filters that were written apart, and see one item


Expand = Callable[[Part, Scope], Part]  # from an algorithm to what its function returns


def flattened(part: Part, scope: Scope, expand: Expand) -> list[Weighted]:
    if isinstance(part, Rule):
        return [Weighted("", 1.0, _checked(part))]
    if isinstance(part, Mixture):
        return _drawn(part, scope, expand)
    if isinstance(part, Restricted):
        limits = part.restriction
        setting = None if scope.setting is None else limits.narrowed(scope.setting)
        inner = Scope(setting, scope.probability, False, scope.has_own_k or limits.k is not None)
        branches = flattened(part.part, inner, expand)
        if limits.items is not None:
            branches = [branch._replace(is_combined=True) for branch in branches]
        if setting is not None and is_traced(is_allowed := limits.is_in_range()):
            factor = jnp.where(is_allowed, 1, jnp.nan)  # which makes the value of `rollout` NaN
            branches = [each._replace(probability=factor * each.probability) for each in branches]
        return [branch._replace(rule=limits.applied_to(branch.rule)) for branch in branches]
    if isinstance(part, Together):
        sides = [flattened(each, scope._replace(is_whole=False), expand) for each in part.parts]
        return [_side_by_side(choice) for choice in itertools.product(*sides)]
    return flattened(expand(part, scope), scope, expand)


def _checked(rule: Rule) -> Rule:
    if not (callable(rule.init) and callable(rule.step)):
        raise InputError(
            "a Rule takes two functions, init(problem) and step(state, item, problem); for a rule "
            "without memory, write Rule(lambda problem: (), step)"
        )
    check_type("prepare of a Rule", rule.prepare, Callable, "a function of the problem")
    check_type("shortlist of a Rule", rule.shortlist, Shortlist, "a Shortlist(sample_fraction)")
    return rule


def _drawn(mixture: Mixture, scope: Scope, expand: Expand) -> list[Weighted]:
    if not (isinstance(mixture.branches, Mapping) and mixture.branches):
        raise InputError(
            'a Mixture takes its parts by name: Mixture({"a": ..., "b": ...}, [p, 1 - p])'
        )
    chances = [1.0] * len(mixture.branches) if scope.setting is None else _probabilities(mixture)
    return [
        branch._replace(
            name="/".join(filter(None, [str(name), branch.name])),
            probability=chance * branch.probability,
        )
        for (name, part), chance in zip(mixture.branches.items(), chances, strict=True)
        for branch in flattened(
            part, scope._replace(probability=scope.probability * chance), expand
        )
    ]


def _probabilities(mixture: Mixture) -> list[float]:
    count = len(mixture.branches)
    if is_traced(mixture.probabilities) and len(mixture.probabilities) == count:
        return list(mixture.probabilities)  # `rollout` checks these
    chances = np.asarray(mixture.probabilities, float)
    if chances.shape != (count,) or not (np.all(chances >= 0) and abs(chances.sum() - 1) <= 1e-6):
        raise InputError(
            f"a Mixture needs {count} branch probabilities that sum to 1, not {chances}"
        )
    return (chances / chances.sum()).tolist()


def _side_by_side(branches: tuple[Weighted, ...]) -> Weighted:
    rules = [branch.rule for branch in branches]

    def own(problem: Problem) -> list[Problem]:
        return [replace(problem, prepared=tables) for tables in problem.prepared]

    def init(problem: Problem) -> State:
        return [rule.init(seen) for rule, seen in zip(rules, own(problem), strict=True)]

    def step(states: State, item: Item, problem: Problem) -> tuple[State, Flag]:
        sides = zip(rules, states, own(problem), strict=True)
        answers = [
            checked_answer(rule.step(state, item, seen), seen) for rule, state, seen in sides
        ]
        takes = jnp.array([sound_part(take) for _, take in answers])
        return [state for state, _ in answers], takes.max() if takes.dtype == float else takes.any()

    def prepare(problem: Problem) -> State:
        return [None if rule.prepare is None else rule.prepare(problem) for rule in rules]

    name = "+".join(filter(None, (branch.name for branch in branches)))
    probability = math.prod(branch.probability for branch in branches)
    return Weighted(name, probability, Rule(init, step, prepare), is_combined=True)
