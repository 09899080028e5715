"""What is compiled: one branch of an algorithm, at given sizes."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from kspjax.core.binding import Structure
from kspjax.core.rule import Mode, Rule
from kspjax.core.types import Traced
from kspjax.data.matroids.matroid import MatroidShape

# JAX remembers a `jit` or `lax` function's trace by its identity, and by this.
_VERSION = jax.make_user_context(None)


class Inspection(NamedTuple):
    """What one trace of a rule shows."""

    reads: frozenset[str] = frozenset()  # fields of `ProblemSize` and `Items`, "key" and "order"
    digest: str = ""  # of what a user's rule computes, outside data included
    has_inner_traces: bool = False  # of the user's code, which JAX may take from its cache
    state_bytes: int = 0
    largest_array: int = 0  # in the state
    operations: int = 0  # in one step
    updates_arrays: bool = False  # at a place that it works out, which lanes cannot do at once
    scenarios: int = 1  # if coins are listed, how many ways those of one order can fall
    indices: frozenset[str] = frozenset()  # the features that it uses as an index
    categories: frozenset[tuple[str, tuple[float, ...]]] = frozenset()  # for `category_index`
    gives_parts: bool = False  # and not booleans


class Program(NamedTuple):
    """Everything static. Equal programs on equal shapes share one compilation."""

    structure: Structure
    max_n: int
    max_k: int | None  # None for a rule that does without k
    ranks: int  # how many items a rollout sees: `max_n`, or fewer with a shortlist
    branch: int = 0
    inspection: Inspection = Inspection()
    # The problem.
    budgets: int = 1
    matroid: MatroidShape | None = None
    is_reduced: bool = True  # the rule knows one budget, and is held to the reduction of several
    shows_first_budget: bool = False  # an item's weight and density are not the reduction's
    hides_n: bool = False
    times: str | None = None  # "uniform" or "even", if the rule reads them and none are given
    exact: bool = False  # the coins are listed, and not drawn
    draws_value_ties: bool = False
    fractional: bool = False  # what is taken of an item is then a part, and not a boolean
    has_actual_weights: bool = False  # an item shows an estimate, and is charged `Items.actual`
    # How it is run, which changes no decision.
    mode: Mode = Mode.LOCKSTEP
    is_native: bool = False  # or else XLA compiles it
    lanes: int = 1  # orders that native code runs side by side
    knows_order: bool = False  # whether a building block gets the order `ByDensity`
    unroll: int = 1  # arrivals in one turn of the loop, whose kernels a GPU's compiler can merge
    detail: str | None = None  # of what was taken: "counts" by item, or "steps" of every order

    def rule(self, parameters: Traced) -> Rule:
        rule = self._versioned(self.structure.branches)(parameters)[self.branch].rule
        init, step, prepare = map(self._versioned, (rule.init, rule.step, rule.prepare))
        return rule._replace(init=init, step=step, prepare=prepare)

    def _versioned(self, function: Callable[..., Any] | None) -> Any:
        if function is None or not self.inspection.has_inner_traces:
            return function

        def call(*arguments: Any) -> Any:
            with _VERSION(self.inspection.digest):
                return function(*arguments)

        return call

    @property
    def name(self) -> str:
        return self.structure.definition.factory.__name__

    @property
    def reads(self) -> frozenset[str]:
        return self.inspection.reads

    @property
    def taken_type(self) -> np.dtype:
        return np.dtype(float if self.fractional else bool)

    @property
    def is_shortlisted(self) -> bool:
        return self.ranks < self.max_n

    @property
    def uses_reduction(self) -> bool:
        """Whether it sees an item's several weights as one, as density keys always do."""
        reduced = {"density_code"} | (set() if self.shows_first_budget else {"weight", "density"})
        return self.budgets > 1 and (self.is_reduced or bool(reduced & self.reads))
