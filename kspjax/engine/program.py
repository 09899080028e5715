"""What is compiled: one branch of an algorithm, at given sizes."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax

from kspjax.core.binding import Structure
from kspjax.core.rule import Rule
from kspjax.core.types import Traced
from kspjax.engine.lane import Sizes

# JAX remembers a `jit` or `lax` function's trace by its identity, and by this.
_VERSION = jax.make_user_context(None)


class Content(NamedTuple):
    """What a user's rule computes, outside data included. See `audit`."""

    digest: str = ""
    has_inner_traces: bool = False


class Program(NamedTuple):
    """Everything static. Equal programs on equal shapes share one compilation."""

    structure: Structure
    branch: int
    sizes: Sizes
    on_cpu: bool = True
    content: Content = Content()
    detail: str | None = None  # of what was taken: "counts" by item, or "steps" of every order
    knows_order: bool = False  # whether a building block gets the order `ByDensity`
    stride: int = 1  # arrivals in one turn of the loop, whose kernels a GPU's compiler can merge

    def rule(self, parameters: Traced) -> Rule:
        rule = self._versioned(self.structure.branches)(parameters)[self.branch].rule
        init, step, prepare = map(self._versioned, (rule.init, rule.step, rule.prepare))
        return rule._replace(init=init, step=step, prepare=prepare)

    def _versioned(self, function: Callable[..., Any] | None) -> Any:
        if function is None or not self.content.has_inner_traces:
            return function

        def call(*arguments: Any) -> Any:
            with _VERSION(self.content.digest):
                return function(*arguments)

        return call

    def resized(self, **changes: Any) -> "Program":
        return self._replace(sizes=self.sizes._replace(**changes))

    @property
    def name(self) -> str:
        return self.structure.definition.factory.__name__

    @property
    def is_shortlisted(self) -> bool:
        return self.sizes.ranks < self.sizes.max_n
