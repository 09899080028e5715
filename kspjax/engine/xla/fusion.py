"""Has XLA compile a whole loop into one CPU function.

By default XLA dispatches each operation of each step on its own, often through its thread pool,
which costs several times the work. It fuses only loops that it finds tiny; the attribute below asks
for the same treatment. That code generator lacks scatter, sort and library calls, so a function
with anything unusual in it, and any function on a GPU, is compiled as usual.
"""

from collections.abc import Callable
from typing import Any

import jax
from jax.experimental.xla_metadata import set_xla_metadata
from jax.extend.core import ClosedJaxpr

from kspjax.core.jax_settings import is_debugging
from kspjax.engine.inspection.jaxprs import equations

_FUSABLE = frozenset(
    """abs add and argmax argmin broadcast_in_dim ceil clamp closed_call clz concatenate cond
    convert_element_type copy custom_jvp_call div dynamic_slice dynamic_update_slice eq exp exp2
    expm1 floor gather ge gt integer_pow iota is_finite jit le lgamma log log1p logistic lt max min
    mul ne neg not or pad population_count pow reduce_and reduce_max reduce_min reduce_or reduce_sum
    rem reshape rev round rsqrt scan select_n shift_left shift_right_arithmetic shift_right_logical
    sign slice split sqrt square squeeze stack stop_gradient sub tanh transpose unstack
    while xor""".split()  # noqa: SIM905
)


def is_fusable(jaxpr: ClosedJaxpr) -> bool:
    return all(equation.primitive.name in _FUSABLE for equation in equations(jaxpr))


def fused(function: Callable[..., Any], on_cpu: bool, *arguments: Any) -> Any:
    """`function(*arguments)`, for use under `jit`. It must not close over traced arrays."""
    plain = jax.jit(function)
    has_empty = any(leaf.size == 0 for leaf in jax.tree.leaves(arguments))
    if has_empty or is_debugging() or not (on_cpu and is_fusable(plain.trace(*arguments).jaxpr)):
        return plain(*arguments)

    @jax.jit
    def call(*inside: Any) -> tuple[list[jax.Array], Any]:
        # XLA aborts the process if the call has an argument that it never reads, so it reads all.
        return [leaf[(0,) * leaf.ndim] == 0 for leaf in jax.tree.leaves(inside)], plain(*inside)

    (first, *others), results = call(*arguments)
    marked = set_xla_metadata(
        first, xla_cpu_small_call="true", inlineable="false"
    )  # marks the call
    return jax.lax.optimization_barrier((marked, others, results))[2]
