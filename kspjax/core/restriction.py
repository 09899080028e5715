"""A rule confined to some items or to a stretch of the arrivals. See `restrict`."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np

from kspjax.core.blocks.base import only_if
from kspjax.core.rule import Item, Problem, Rule, Shortlist
from kspjax.core.setting import Setting
from kspjax.core.types import Flag, Scalar, State
from kspjax.errors import InputError
from kspjax.support.limits import MAX_PICKS, whole_number


@dataclass(frozen=True)
class Restriction:
    items: Callable[[Item, Problem], Flag] | None
    weight_limit: Scalar | None
    during: tuple[Scalar, Scalar] | None
    k: int | None
    hide: bool

    def __post_init__(self) -> None:
        if self.items is not None and not callable(self.items):
            raise InputError("items must be a function of (item, problem)")
        if self.during is not None and not (
            isinstance(self.during, tuple | list) and len(self.during) == 2
        ):
            raise InputError("during takes two fractions of the arrivals, such as (0.5, 1)")
        if isinstance(self.k, jax.core.Tracer):
            raise InputError("k of restrict sets an array's size, so it cannot be tunable")
        if self.k is not None:
            whole_number("k of restrict", self.k, 1, MAX_PICKS)

    def narrowed(self, setting: Setting) -> Setting:
        """What the part's automatic parameters go by."""
        if self.during is not None:
            start, end = map(float, self.during)
            if not (0 <= start <= 1 and 0 <= end <= 1):
                raise InputError(f"during takes fractions from 0 to 1, not {start:g} and {end:g}")
            if self.hide:
                length = int(setting.n * end + 1e-9) - int(setting.n * start + 1e-9)
                setting = setting._replace(n=max(length, 1))
        return setting if self.k is None else setting._replace(k=self.k)

    def applied_to(self, rule: Rule) -> Rule:
        def init(problem: Problem) -> State:
            return rule.init(self._seen(problem))

        def step(state: State, item: Item, problem: Problem) -> tuple[State, Flag]:
            seen, is_open = self._seen(problem), self._is_open(item, problem)
            allowed = is_open & self._belongs(item, problem)
            if self.hide:
                item = self._retimed(item.ignored_unless(allowed), problem, seen)
            after, take = rule.step(state, item, seen)
            if self.hide and self.during is not None:
                after = only_if(is_open, after, state)
            return after, allowed & take

        def prepare(problem: Problem) -> State:
            assert rule.prepare is not None
            return rule.prepare(self._seen(problem))

        shortlist = None if rule.shortlist is None else self._shortlist(rule.shortlist)
        return Rule(init, step, None if rule.prepare is None else prepare, shortlist)

    def _belongs(self, item: Item, problem: Problem) -> Flag:
        is_light = True if self.weight_limit is None else problem.is_light(item, self.weight_limit)
        return is_light if self.items is None else is_light & self.items(item, problem)

    def _is_open(self, item: Item, problem: Problem) -> Flag:
        if self.during is None:
            return True
        start, end = map(problem.first, self.during)
        return (item.time >= start) & (item.time < end)

    def _seen(self, problem: Problem) -> Problem:
        if self.k is not None:
            problem = replace(problem, k=jnp.int64(self.k), max_k=int(self.k))
        if self.hide and self.during is not None:
            start, end = map(problem.first, self.during)
            problem = replace(problem, n=jnp.maximum(end - start, 1))
        # A block that is told the whole order would count the hidden items.
        return replace(problem, _by_density=None) if self.hide else problem

    def _retimed(self, item: Item, problem: Problem, seen: Problem) -> Item:
        if self.during is None:
            return item
        time = jnp.clip(item.time - problem.first(self.during[0]), 0, seen.n - 1)
        return replace(item, time=time, elapsed=(time + 1) / seen.n)

    def _shortlist(self, promised: Shortlist) -> Shortlist | None:
        promised = promised._replace(k=promised.k or self.k)
        if not self.hide:
            return promised
        if self.items is not None or self.during is not None:
            return None
        if self.weight_limit is None:
            return promised
        limits = promised.weight_limit, self.weight_limit
        is_traced = any(isinstance(limit, jax.Array) for limit in limits)  # JAX is slow on the host
        return promised._replace(weight_limit=(jnp if is_traced else np).minimum(*limits))
