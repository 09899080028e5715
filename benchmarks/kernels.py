"""What XLA's GPU compiler makes of each rule, for an A100. It needs no GPU, and times nothing.

make kernels [ARGS="[--check] [RULE ...] [N ...]"]
"""

import re
import sys
import time
from collections.abc import Iterator
from typing import NamedTuple

import jax
import numpy as np
from jax.experimental import topologies

from kspjax import Algorithm, Instance, algorithms
from kspjax.core.jax_settings import own_settings
from kspjax.engine.arrivals.orders import orders_of
from kspjax.engine.arrivals.permuted import Permuted
from kspjax.engine.branch import branches_of
from kspjax.engine.inspection.trace import Shapes
from kspjax.engine.runtime.hardware import simulated_gpu
from kspjax.engine.simulation import Simulation
from kspjax.engine.xla.chunk import run_chunk
from kspjax.evaluation.rounds import ROUND
from kspjax.instances import (
    equal_weights,
    random_graph,
    uncorrelated,
    uniform_values,
    with_predictions,
)

HEADER = "rule", "n", "lanes", "kernels an arrival", "copied, bytes a lane", "GiB", "compiling, s"
_MEMORY = 80 << 30
_MOST_EDGES = 10_000  # singla takes no more
_A100 = {
    "core_count": 108,
    "fpus_per_core": 64,
    "clock_rate_ghz": 1.41,
    "device_memory_size": _MEMORY,
    "memory_bandwidth": 2039 * 10**9,
    "l2_cache_size": 40 << 20,
    "threads_per_warp": 32,
    "threads_per_block_limit": 1024,
    "threads_per_core_limit": 2048,
    "registers_per_block_limit": 1 << 16,
    "registers_per_core_limit": 1 << 16,
    "shared_memory_per_block": 48 << 10,
    "shared_memory_per_block_optin": 163 << 10,
    "shared_memory_per_core": 164 << 10,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "cuda_compute_capability": "{major: 8}",
}
_ALLOWED = int(0.75 * _MEMORY)  # the part that JAX takes by default
_NO_KERNEL = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "opt-barrier"}
_INSTRUCTION = re.compile(r"^\s+(?:ROOT )?%(\S+) = (.*?) ([a-z][\w-]*)\((.*)", re.MULTILINE)
_ARRAY = re.compile(r"[a-z]+(\d*)\[([\d,]*)\]")


class Compiled(NamedTuple):
    lanes: int
    kernels: float  # of a whole call, over n
    copied: float  # the largest copy in a loop, for each lane
    memory: int
    seconds: float

    def cells(self) -> tuple[str, ...]:
        figures = f"{self.kernels:.2g}", f"{self.copied:.0f}", f"{self.memory / 2**30:.1f}"
        return f"{self.lanes:,}", *figures, f"{self.seconds:.0f}"


def launches(hlo: str) -> Iterator[tuple[int, int]]:
    """For each kernel: how often one call launches it, and its bytes if it is a copy in a loop."""
    bodies = dict(re.findall(r"^(?:ENTRY )?%(\S+) .*\{\n((?:.+\n)*?)\}", hlo, re.MULTILINE))

    def walk(computation: str, times: int) -> Iterator[tuple[int, int]]:
        for name, shape, operation, rest in _INSTRUCTION.findall(bodies[computation]):
            if operation == "while":
                known = re.search(r'"known_trip_count":\{"n":"(\d+)"', rest)
                # With a known count XLA does not launch the condition. A binomial takes 53 turns.
                for inner in re.findall(r"body=%([\w.-]+)" if known else r"=%([\w.-]+)", rest):
                    yield from walk(inner, times * (int(known[1]) if known else 53))
            elif operation == "call":
                yield from walk(re.findall(r"to_apply=%([\w.-]+)", rest)[0], times)
            elif operation not in _NO_KERNEL:
                is_copy = re.match(r"(wrapped_)?copy", name) and times > 1
                yield times, _bytes(shape) if is_copy else 0

    return walk(re.findall(r"^ENTRY %(\S+)", hlo, re.MULTILINE)[0], 1)


def _bytes(shape: str) -> int:
    return max(
        int(bits or 8) // 8 * int(np.prod([int(size) for size in sizes.split(",") if size]))
        for bits, sizes in _ARRAY.findall(shape)
    )


@own_settings()
def compiled(algorithm: Algorithm, instance: Instance) -> Compiled:
    """A round of orders with item probabilities. Each figure is the worst branch's."""
    fields = " ".join(f"{name}: {value}" for name, value in _A100.items())
    description = (
        f'platform_name: "CUDA" dnn_version_info {{major: 9}} gpu_device_info {{{fields}}}'
    )
    (gpu,) = topologies.get_topology_desc(
        platform="cuda", target_config=description, topology="1x1x1"
    ).devices
    stand_in, found = simulated_gpu(_ALLOWED), []
    for branch in branches_of([algorithm], [instance]):
        source = Permuted(branch, [orders_of(instance.n, seed=0)])
        run = Simulation(source, ROUND, detail="counts", hardware=stand_in)
        shapes = Shapes.of(run.arguments((0, 0, 0, 0), ROUND, run.chunk, stand_in.devices[0]))
        arguments = shapes.abstract(sharding=jax.sharding.make_single_device_sharding(gpu))
        start = time.perf_counter()
        executable = jax.jit(run_chunk, static_argnums=0).lower(run.program, *arguments).compile()
        seconds, use = time.perf_counter() - start, executable.memory_analysis()
        assert use is not None
        times, copies = zip(*launches(str(executable.as_text())), strict=True)
        lanes = run.chunk.rows * run.chunk.columns
        memory = use.temp_size_in_bytes + use.argument_size_in_bytes + use.output_size_in_bytes
        found.append((-lanes, sum(times) / instance.n, max(copies) / lanes, memory, seconds))
    fewest, *others = map(max, zip(*found, strict=True))
    return Compiled(-fewest, *others)


def case(name: str, n: int) -> tuple[Algorithm, Instance]:
    """The built-in rule, and an instance of at most n items to which it applies."""
    if name == "lueker":
        return algorithms.lueker(distribution="uncorrelated"), uncorrelated(n)
    rule = getattr(algorithms, name)()
    if rule.definition.matroids:
        return rule, random_graph(min(n, _MOST_EDGES), vertices=100)
    if name == "klimm_fractional":
        return rule, uncorrelated(n).as_fractional()
    if name in ("bruss", "gilbert_mosteller", "learned_dynkin"):  # made for one pick
        return rule, with_predictions(uniform_values(n), error=0.2)
    return rule, equal_weights(n) if rule.definition.equal_weights else uncorrelated(n)


def main(arguments: list[str]) -> None:
    sizes = [int(each) for each in arguments if each.isdigit()] or [10**3, 10**5, 10**6]
    names = [each for each in arguments if each.isidentifier()]
    names = names or [name for name in algorithms.__all__ if name not in ("lineup", "mixture")]
    print(f"Compiled by jax {jax.__version__} for an A100 with 80 GB. Nothing was run on a GPU.\n")
    print(f"| {' | '.join(HEADER)} |\n|{'---|' * len(HEADER)}")
    for n in sizes:
        for name in names:
            rule, instance = case(name, n)
            found = compiled(rule, instance)
            print(f"| {' | '.join([name, f'{instance.n:,}', *found.cells()])} |", flush=True)
            is_fit = found.kernels <= 1.5 and found.copied < n and found.memory <= _ALLOWED
            if "--check" in arguments and not (is_fit and (found.lanes >= 2**14 or n > 10**5)):
                sys.exit(f"{rule.name} no longer suits a GPU")


if __name__ == "__main__":
    main(sys.argv[1:])
