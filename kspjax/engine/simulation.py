"""The host's part of a run: cuts it into chunks and hands them to every core or device."""

import itertools
import math
import threading
from collections.abc import Callable
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

import jax
import numpy as np

from kspjax.core.faults import raise_for
from kspjax.core.jax_settings import own_settings
from kspjax.core.rule import Mode
from kspjax.core.types import ArrayTree, Device
from kspjax.engine.arrays import ProblemSize, stack
from kspjax.engine.arrivals.source import PointArrays, Source
from kspjax.engine.chunks import Arguments, Chunk, ChunkOutcome, Work
from kspjax.engine.native import chunk as native_chunk
from kspjax.engine.native import plan as native_plan
from kspjax.engine.native.generator.builder import Unsupported
from kspjax.engine.runtime.backends import check_fallback, record_backend
from kspjax.engine.runtime.compilation import compiled, prepared_tables
from kspjax.engine.runtime.hardware import Hardware, hardware_for
from kspjax.engine.runtime.threads import on_workers
from kspjax.engine.xla import chunk as xla_chunk
from kspjax.engine.xla import plan as xla_plan
from kspjax.engine.xla.memory import halving

Corner = tuple[int, ...]  # where a chunk begins: (instance, point, row, column)
_RERUN_BATCH = 64


class Runs(NamedTuple):
    """One branch's results. The leading axes are instances and parameter points."""

    value: np.ndarray  # by order
    room_units: np.ndarray  # by order
    chance: ArrayTree  # by order, where coins are listed
    taken: ArrayTree  # "counts": by item. "steps": by order and time
    # With actual weights, as in `Outcome`. An item that overflows is taken, and earns nothing.
    overflow: ArrayTree = None  # by order and budget, as a part of the capacity
    budget_rooms: ArrayTree = None  # by order and budget, if there are several


class Simulation:
    """Runs a source's branch on its orders, about `batch` of them at a time.

    `mode` overrules the plan for native code. Under XLA, orders always run in lockstep.
    """

    def __init__(
        self,
        source: Source,
        batch: int,
        *,
        detail: str | None = None,
        chunk_size: int | None = None,
        mode: Mode | None = None,
        hardware: Hardware | None = None,
    ) -> None:
        self._source, self._cases = source, source.branch.probabilities.shape
        self._detail, self._chunk_size, self._mode = detail, chunk_size, mode
        self._work = Work(self._cases[0], self._cases[1], batch, source.width, source.tie_width)
        self._unsupported: Unsupported | None = None
        self._lock = threading.Lock()
        self.hardware = hardware or hardware_for(batch, math.prod(self._cases))
        self._plan(self.hardware.is_native)

    def _plan(self, is_native: bool) -> None:
        if is_native:
            program = native_plan.planned(self._source.program, self._work.orders, self._mode)
        else:
            program = xla_plan.planned(self._source, self.hardware)
        self.program = program._replace(detail=self._detail)
        chunk_shape = native_plan.chunk_shape if is_native else xla_plan.chunk_shape
        self.chunk = chunk_shape(self.program, self._work, self.hardware, self._chunk_size)
        self._kept: dict[tuple, ArrayTree] = {}

    def run(self, start: int, stop: int, progress: Callable[[float], Any] | None = None) -> Runs:
        """Orders `start` to `stop`, where `start` begins a row. `progress` gets parts of 1."""
        reported = 0.0

        def report(done: float) -> None:
            nonlocal reported
            if progress is not None and done > reported:  # a second attempt starts from 0
                progress(done - reported)
                reported = done

        attempt = partial(self._run, start, stop, report)
        try:
            runs, missed = halving(attempt, self.chunk, self.program)
        except Unsupported as unsupported:
            check_fallback(self.program, unsupported)
            self._unsupported = unsupported
            self._plan(is_native=False)
            runs, missed = halving(attempt, self.chunk, self.program)
        record_backend(self.program, self.hardware.on_cpu, self._unsupported)
        for index, point in np.argwhere(missed.any(axis=-1)):
            places = np.flatnonzero(missed[index, point])
            source = self._source.in_full(index, point, start + places)
            rerun = Simulation(source, _RERUN_BATCH, detail=self.program.detail).run(0, len(places))
            runs.value[index, point, places] = rerun.value[0, 0]
            runs.room_units[index, point, places] = rerun.room_units[0, 0]
            if runs.taken is not None:
                runs.taken[index, point] += rerun.taken[0, 0]
        return runs

    def _run(
        self, start: int, stop: int, report: Callable[[float], None], chunk: Chunk
    ) -> tuple[Runs, np.ndarray]:
        """With the orders for which a shortlist was too short."""
        width, count = self._source.width, stop - start
        grid = *self._cases, math.ceil(count / width), width
        ends = *grid[:3], min(width, count)
        corners = list(itertools.product(*map(range, [0] * 4, ends, chunk)))

        def work(corner: Corner, device: Device) -> ChunkOutcome:
            first_row = start // width + corner[2]
            return self._run_chunk((*corner[:2], first_row, corner[3]), stop, chunk, device)

        lists, workers = self._source.shortlists, self.hardware.workers
        if self.hardware.on_cpu:
            workers = workers[: chunk.most_at_once(self.program)]
        whole: dict[str, np.ndarray] = {}
        counts = np.zeros((*self._cases, self.program.max_n))
        outcomes = on_workers(work, corners, workers)
        for done, (corner, outcome) in enumerate(zip(corners, outcomes, strict=True), 1):
            target = tuple(slice(at, at + step) for at, step in zip(corner, chunk, strict=True))
            inside = tuple(slice(end - at) for at, end in zip(corner, grid, strict=True))
            for name, part in outcome.by_order.items():
                if name not in whole:
                    whole[name] = np.empty((*grid, *part.shape[4:]), part.dtype)
                whole[name][target] = part[inside]
            if outcome.counts is not None:
                for index, own in enumerate(outcome.counts[inside[:2]], corner[0]):
                    counts[index][target[1], lists[index].rows if lists else slice(None)] += own
            report(done / len(corners))
        found = {
            name: array.reshape(*self._cases, -1, *array.shape[4:])[:, :, :count]
            for name, array in whole.items()
        }
        taken = counts if self.program.detail == "counts" else found.get("taken")
        runs = Runs(found["value"], found["room_units"], found.get("chance"), taken)
        runs = runs._replace(overflow=found.get("overflow"), budget_rooms=found.get("budget_rooms"))
        return runs, found.get("missed", np.zeros((0, 0, 0), bool))

    @own_settings()
    def _run_chunk(self, corner: Corner, stop: int, chunk: Chunk, device: Device) -> ChunkOutcome:
        arguments = self.arguments(corner, stop, chunk, device)
        run_chunk = native_chunk.run_chunk if self.program.is_native else xla_chunk.run_chunk
        run = compiled(run_chunk, self.program, arguments, device)
        with self.hardware.turn(device):
            outcome = jax.tree.map(np.asarray, run(*arguments))
        raise_for(int(np.bitwise_or.reduce(outcome.faults, axis=None)), self.program.name)
        return outcome

    def arguments(self, corner: Corner, stop: int, chunk: Chunk, device: Device) -> tuple:
        """Those of `run_chunk`. Past the end the last case repeats, and `run` drops the repeats."""
        source, program, (instance, point, row, column) = self._source, self.program, corner
        indices = np.minimum(instance + np.arange(chunk.instances), self._cases[0] - 1)
        points = np.minimum(point + np.arange(chunk.points), self._cases[1] - 1)
        columns = column + np.arange(chunk.columns)
        numbers = (row + np.arange(chunk.rows))[:, None] * source.width + columns

        def kept(make: Callable[[int], ArrayTree], *key: object) -> ArrayTree:
            """Arrays by instance, which are made once, and stay on the device while it has room."""
            key = chunk, device, instance, *key
            with self._lock:
                if key not in self._kept:
                    made = stack([make(index) for index in indices])
                    if chunk != self.chunk:
                        self._kept = {k: v for k, v in self._kept.items() if k[0] == chunk}
                    elif source.shares_items and not program.is_native:
                        made = jax.device_put(made, device)
                    self._kept[key] = made
                return self._kept[key]

        given = Arguments(
            kept(partial(source.instance_arrays, program), "instance"),
            kept(partial(self._point_arrays, points, device), "points", point),
            kept(partial(source.relabelings, program, columns), "columns", column),
            stack([source.order_arrays(program, numbers, index) for index in indices]),
            stack([_by_order(source.sizes[index], numbers[:, 0]) for index in indices]),
        )
        return given, (numbers < stop) & (columns < source.width)

    def _point_arrays(self, points: np.ndarray, device: Device, index: int) -> PointArrays:
        source, prepared, listed = self._source, None, None
        branch, lists, size = source.branch, source.shortlists, source.sizes[index]
        parameters = [branch.parameters[index][at] for at in points]
        # Where the orders differ in their size, each rollout prepares its own tables.
        if branch.rules[index][0].prepare and all(len(own) == 1 for own in jax.tree.leaves(size)):
            size = jax.tree.map(itemgetter(0), size)
            prepared = stack([prepared_tables(self.program, size, p, device) for p in parameters])
        if lists:
            listed = lists[index]._replace(sample_sizes=lists[index].sample_sizes[points])
        return PointArrays(stack(parameters), prepared, listed)


def _by_order(size: ProblemSize, numbers: np.ndarray) -> ProblemSize:
    return jax.tree.map(
        lambda own: own.take(numbers, axis=0, mode="clip") if len(own) > 1 else own, size
    )
