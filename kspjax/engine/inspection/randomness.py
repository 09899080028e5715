"""Finds random numbers from outside `problem.coins`, which would be the same in every order."""

import random
from collections.abc import Callable, Sequence
from types import CodeType
from typing import Any

import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, Literal

from kspjax.engine.inspection.jaxprs import inner_jaxprs

JAX_DRAWS = frozenset({"random_bits", "random_gamma", "threefry2x32", "rng_bit_generator"})
_NAMES_OF_GENERATORS = frozenset({"random", "default_rng", "rng", "secrets", "urandom"})


def draws_from_a_fixed_key(jaxpr: Jaxpr | ClosedJaxpr, from_coins: Sequence[bool]) -> bool:
    """Whether the key of some draw owes nothing to the inputs that are marked."""
    return _follow(jaxpr, from_coins) is None


def _follow(jaxpr: Jaxpr | ClosedJaxpr, from_coins: Sequence[bool]) -> list[bool] | None:
    """Which outputs depend on the marked inputs. None at a draw that does not."""
    jaxpr = getattr(jaxpr, "jaxpr", jaxpr)
    marked = {name for name, mark in zip(jaxpr.invars, from_coins, strict=True) if mark}

    def marks(atoms: Sequence[Any]) -> list[bool]:
        return [not isinstance(atom, Literal) and atom in marked for atom in atoms]

    for equation in jaxpr.eqns:
        name, inputs = equation.primitive.name, marks(equation.invars)
        if name in JAX_DRAWS and not inputs[0]:
            return None
        outputs = [any(inputs)] * len(equation.outvars)
        for inner in [equation.params["body_jaxpr"]] if name == "while" else inner_jaxprs(equation):
            # What a cond or a while loop has beyond its body's inputs comes first.
            count = len(getattr(inner, "jaxpr", inner).invars)
            own = inputs[len(inputs) - count :] if count <= len(inputs) else [any(inputs)] * count
            if (found := _follow(inner, own)) is None:
                return None
            if name == "jit":
                outputs = found
        marked.update(out for out, mark in zip(equation.outvars, outputs, strict=True) if mark)
    return marks(jaxpr.outvars)


def global_generators() -> object:
    """The state of Python's and of NumPy's, which changes with each draw."""
    state = np.random.get_state(legacy=False)["state"]
    return random.getstate(), [np.asarray(part).tobytes() for part in state.values()]


def names_a_generator(function: Callable[..., Any]) -> bool:
    """Whether its code, or that of a function inside it, looks as if it drew random numbers."""

    def names(code: CodeType) -> set[str]:
        inner = (names(each) for each in code.co_consts if isinstance(each, CodeType))
        return {*code.co_names, *code.co_freevars}.union(*inner)

    return hasattr(function, "__code__") and bool(names(function.__code__) & _NAMES_OF_GENERATORS)
