"""Reading a jaxpr: its equations, what it depends on, and a digest of what it computes."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from itertools import compress

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Literal
from jax.interpreters.partial_eval import dce_jaxpr

from kspjax.core.types import ArrayTree
from kspjax.engine.inspection.misuses import LIBRARIES


def inner_jaxprs(equation: JaxprEqn) -> list[Jaxpr | ClosedJaxpr]:
    return [p for p in jax.tree.leaves(equation.params) if isinstance(p, Jaxpr | ClosedJaxpr)]


def equations(*jaxprs: Jaxpr | ClosedJaxpr) -> Iterator[JaxprEqn]:
    """At any depth."""
    for jaxpr in jaxprs:
        for equation in jaxpr.eqns:
            yield equation
            yield from equations(*inner_jaxprs(equation))


def is_users_own(equation: JaxprEqn) -> bool:
    """Whether it holds a trace of the user's code, which JAX may have taken from its cache."""
    places = (
        getattr(each, "jaxpr", each).debug_info.func_src_info for each in inner_jaxprs(equation)
    )
    return any(not any(library in str(place) for library in LIBRARIES) for place in places)


def updates_arrays(traced: ClosedJaxpr) -> bool:
    names = (equation.primitive.name for equation in equations(traced))
    return any(name.startswith(("scatter", "dynamic_update_slice")) for name in names)


def names_read(traced: ClosedJaxpr, first_argument: ArrayTree) -> frozenset[str]:
    """The names of the argument's parts that any output depends on, such as "features.size"."""
    _, is_used = dce_jaxpr(traced.jaxpr, [True] * len(traced.out_avals))
    paths = (path for path, _ in jax.tree.leaves_with_path(first_argument))
    starts = (path[:length] for path in compress(paths, is_used) for length in (1, 2))
    return frozenset(jax.tree_util.keystr(each, simple=True, separator=".") for each in starts)


def digest(traces: Sequence[ClosedJaxpr]) -> str:
    """Of their operations and their constants. A constant that is itself traced has no content."""
    inner = [each for equation in equations(*traces) for each in inner_jaxprs(equation)]
    atoms = [atom for equation in equations(*traces) for atom in equation.invars]
    atoms += [atom for each in (*traces, *inner) for atom in getattr(each, "jaxpr", each).outvars]
    constants = [own for each in (*traces, *inner) for own in getattr(each, "consts", [])]
    constants += [atom.val for atom in atoms if isinstance(atom, Literal)]
    found = hashlib.sha256(re.sub(r"0x[0-9a-f]+", "", "".join(map(str, traces))).encode())
    for constant in (each for each in constants if not isinstance(each, jax.core.Tracer)):
        is_key = jnp.issubdtype(jax.typeof(constant).dtype, jax.dtypes.prng_key)
        found.update(np.asarray(jax.random.key_data(constant) if is_key else constant).tobytes())
    return found.hexdigest()
