"""What kspjax is timed against: the C loops on all cores, and JAX as a textbook would write it."""

import ctypes
import math
import os
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from kspjax import Instance
from kspjax.engine.runtime.hardware import cores

CORES = cores()


class Mean(NamedTuple):
    value: float
    stderr: float


class _Instance(ctypes.Structure):
    _fields_ = (
        ("n", ctypes.c_int32),
        ("k", ctypes.c_int32),
        ("capacity", ctypes.c_int64),
        ("fraction", ctypes.c_double),
        *((name, ctypes.c_void_p) for name in ("value", "weight", "density_rank", "by_density")),
    )


@cache
def _library() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        built, source = Path(folder) / "loops.so", Path(__file__).with_name("loops.c")
        flags = "-O3", "-march=native", "-shared", "-fPIC"
        subprocess.run([os.environ.get("CC", "cc"), *flags, "-o", built, source], check=True)
        return ctypes.CDLL(str(built))


@cache
def _sorted_arrays(instance: Instance) -> list[np.ndarray]:
    rows = instance.value_order
    by_density = np.argsort(rows)[instance.density_order].astype(np.int32)
    density_rank = np.argsort(by_density).astype(np.int32)
    return [instance.values[rows], instance.weight_units[rows], density_rank, by_density]


def compiled_loop(rule: str, cases: list[tuple[Instance, float]], orders: int) -> list[Mean]:
    """One run for each instance and sample fraction. Every item must fit the capacity."""
    function, part = getattr(_library(), f"run_{rule}"), -(-orders // CORES)
    seeds = np.random.default_rng(0).integers(2**63, size=(len(cases), CORES)).tolist()

    def on_core(core: int) -> np.ndarray:
        sums = np.zeros((len(cases), 2))
        for (instance, fraction), seed, own in zip(cases, seeds, sums, strict=True):
            arrays = (array.ctypes.data for array in _sorted_arrays(instance))
            c = _Instance(instance.n, instance.k or 1, instance.capacity_units, fraction, *arrays)
            counts = ctypes.c_int64(part), ctypes.c_uint64(seed[core])
            function(ctypes.byref(c), *counts, ctypes.c_void_p(own.ctypes.data))
        return sums

    for instance, _ in cases:
        _sorted_arrays(instance)  # here, so that the threads share one copy
    with ThreadPoolExecutor(CORES) as pool:
        moments = np.sum(list(pool.map(on_core, range(CORES))), axis=0) / (part * CORES)
    return [Mean(m, math.sqrt(max(s - m * m, 0) / (part * CORES))) for m, s in moments.tolist()]


@partial(jax.jit, static_argnums=(2, 3))
def _textbook_batch(keys: jax.Array, values: jax.Array, k: int, sample: int) -> jax.Array:
    def step(carry: tuple, arrival: tuple) -> tuple[tuple, None]:
        (references, sampled, total), (time, value) = carry, arrival
        worst = jnp.argmin(references)
        enters = value > references[worst]
        total += jnp.where(enters & sampled[worst] & (time >= sample), value, 0)
        references = references.at[worst].set(jnp.where(enters, value, references[worst]))
        sampled = sampled.at[worst].set(jnp.where(enters, time < sample, sampled[worst]))
        return (references, sampled, total), None

    def one_order(key: jax.Array) -> jax.Array:
        arrivals = jnp.arange(len(values)), jax.random.permutation(key, values)
        return jax.lax.scan(step, (jnp.full(k, -1.0), jnp.ones(k, bool), jnp.zeros(())), arrivals)[
            0
        ][2]

    return jax.vmap(one_order)(keys)


def textbook_virtual(instance: Instance, orders: int) -> list[Mean]:
    """A vmap of `jax.random.permutation` and a scan with `argmin`, a batch to each core."""
    keys = jax.random.split(jax.random.key(0), (CORES, -(-orders // CORES)))
    arguments = jnp.asarray(instance.values), instance.k, int(instance.n / math.e)
    with ThreadPoolExecutor(CORES) as pool:
        batches = pool.map(lambda own: np.asarray(_textbook_batch(own, *arguments), float), keys)
        values = np.concatenate(list(batches))
    return [Mean(values.mean(), values.std() / math.sqrt(len(values)))]
