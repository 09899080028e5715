"""The host's part of a run: cuts it into chunks and hands them to every core or device."""

import copy
import itertools
import math
import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import jax
import numpy as np

from kspjax.core.faults import raise_for
from kspjax.core.jax_settings import is_debugging, own_settings
from kspjax.core.rule import Mode
from kspjax.core.types import ArrayTree, Device
from kspjax.data.instance import Instance
from kspjax.engine import arrays, plan, scan, shortlist
from kspjax.engine.branch import Branch
from kspjax.engine.collected import Collected, Runs
from kspjax.engine.compilation import compiled
from kspjax.engine.hardware import Hardware, hardware_for
from kspjax.engine.layout import Layout
from kspjax.engine.memory import halving
from kspjax.engine.orders import ComposedOrders, Orders
from kspjax.engine.threads import on_workers
from kspjax.engine.ties import Ties, table_width, ties_of
from kspjax.engine.window import Window, run_window


class Simulation:
    """Runs a `Branch` on `orders[i]` for each instance i, about `batch` orders at a time."""

    def __init__(
        self,
        branch: Branch,
        orders: Sequence[Orders],
        batch: int,
        *,
        detail: str | None = None,
        chunk_size: int | None = None,
        mode: Mode | None = None,
        shortlisted: bool = True,
        hardware: Hardware | None = None,
    ) -> None:
        self._branch, self._orders = branch, orders
        counts = len(branch.instances), len(branch.parameters[0]), batch
        self.hardware = hardware = hardware or hardware_for(batch, counts[0] * counts[1])
        self._in_full = lambda: Simulation(
            branch,
            orders,
            batch,
            detail=detail,
            chunk_size=chunk_size,
            shortlisted=False,
            hardware=hardware,
        )
        can_skip = shortlisted and detail != "steps" and isinstance(orders[0], ComposedOrders)
        ranks = (can_skip and not is_debugging() and branch.shortlist_length()) or branch.max_n
        ties: list[Ties | None] = [None] * len(orders)
        if orders[0].draws_ties and branch.reads & {"value_code", "density_code"}:
            ties = [
                ties_of(each, branch.reads, branch.program.sizes.features)
                for each in branch.instances
            ]
        draws_values = any(each is not None and each.by_value.max() >= 0 for each in ties)
        program = branch.program.resized(ranks=ranks, draws_value_ties=draws_values)
        if orders[0].keeps_times and _have_times(branch.instances):
            program = program.resized(times=None)
        program, survey = plan.with_mode(
            program._replace(on_cpu=hardware.on_cpu), branch.shapes, mode
        )
        self.program = program._replace(detail=detail)
        self._layouts = [
            Layout(self.program, instance, orders[index], ties[index], self._listed(index))
            for index, instance in enumerate(branch.instances)
        ]
        self._tie_width = table_width([len(x.density_ties.slots) for x in self._layouts], ranks)
        work = plan.Work(*counts, orders[0].width, survey.state_bytes, self._tie_width)
        self.chunk = plan.chunk_shape(self.program, work, hardware, chunk_size)
        self._placed: dict[tuple, ArrayTree] = {}
        self._lock, self._is_short_of_memory = threading.Lock(), False
        self._smaller: dict[plan.Chunk, Simulation] = {}

    def _listed(self, index: int) -> shortlist.Listed | None:
        promise = self._branch.rules[index][0].shortlist
        if promise is None or not self.program.is_shortlisted:
            return None
        instance, length = self._branch.instances[index], self.program.sizes.ranks
        return shortlist.listed_items(instance, float(promise.weight_limit), length)

    def _case(self, index: int, points: np.ndarray, device: Device) -> scan.Cases:
        branch, prepared = self._branch, None
        parameters = [branch.parameters[index][point] for point in points]
        if branch.rules[index][0].prepare is not None:
            facts = self._layouts[index].facts
            prepare = compiled(scan.prepare, self.program, (facts, parameters[0]), device)
            prepared = arrays.stack([prepare(facts, point) for point in parameters])
        return self._layouts[index].case(arrays.stack(parameters), prepared, self._tie_width)

    def _kept(self, make: Callable[[], list], device: Device, *key: object) -> ArrayTree:
        """Arrays by instance, which are made once, and stay on the device while it has room."""
        with self._lock:
            if (device, *key) not in self._placed:
                made = arrays.stack(make())
                is_moved = not self._is_short_of_memory
                self._placed[device, *key] = jax.device_put(made, device) if is_moved else made
            return self._placed[device, *key]

    def arguments(self, corner: tuple[int, ...], stop: int, device: Device) -> tuple:
        """The arrays for the chunk that begins at (instance, point, row, column)."""
        branch, chunk, ties = self._branch, self.chunk, self._tie_width
        # A chunk that reaches past the end repeats the last case, and `run` drops the repeats.
        indices = np.minimum(corner[0] + np.arange(chunk.instances), len(branch.instances) - 1)
        points = np.minimum(corner[1] + np.arange(chunk.points), len(branch.parameters[0]) - 1)
        layouts = [self._layouts[index] for index in indices]
        window = Window(
            corner[2] + np.arange(chunk.tiles * chunk.rows).reshape(chunk.tiles, -1),
            corner[3] + np.arange(chunk.columns),
            np.int64(self._orders[0].width),
            np.int64(stop),
        )
        column = corner[3] * isinstance(self._orders[0], ComposedOrders)  # others are all alike
        return (
            self._kept(
                lambda: [self._case(i, points, device) for i in indices], device, *corner[:2]
            ),
            self._kept(
                lambda: [each.fixed(window.columns, ties) for each in layouts],
                device,
                corner[0],
                column,
                "fixed",
            ),
            arrays.stack([each.sent(window, ties) for each in layouts]),
            window,
        )

    @own_settings()
    def _run_chunk(self, corner: tuple[int, ...], stop: int, device: Device) -> scan.Outcome:
        arguments = self.arguments(corner, stop, device)
        run = compiled(run_window, self.program, arguments, device)
        with self.hardware.turn(device):
            outcome = jax.block_until_ready(run(*arguments))
        outcome = jax.tree.map(np.asarray, outcome)
        raise_for(int(outcome.faults), self.program.name)
        return outcome

    def run(self, start: int, stop: int, progress: Callable[[float], Any] | None = None) -> Runs:
        """Orders `start` to `stop`, where `start` begins a row. `progress` gets parts of 1."""
        reported = 0.0

        def report(done: float) -> None:
            nonlocal reported
            if progress is not None and done > reported:  # a second attempt starts from 0
                progress(done - reported)
                reported = done

        def attempt(chunk: plan.Chunk) -> Runs:
            return self._with_chunk(chunk)._run(start, stop, report)

        return halving(attempt, self.chunk, partial(plan.halved, self.program), self.program)

    def _with_chunk(self, chunk: plan.Chunk) -> "Simulation":
        """A twin for a smaller chunk, since another thread may be in the middle of a run."""
        if chunk == self.chunk:
            return self
        with self._lock:
            if chunk not in self._smaller:
                self._placed.clear()
                twin = copy.copy(self)
                twin.chunk, twin._placed, twin._is_short_of_memory = chunk, {}, True
                self._smaller = {chunk: twin}
            return self._smaller[chunk]

    def _run(self, start: int, stop: int, report: Callable[[float], None]) -> Runs:
        branch, chunk, width = self._branch, self.chunk, self._orders[0].width
        sizes = chunk.instances, chunk.points, chunk.tiles * chunk.rows, chunk.columns
        first_row, count = start // width, stop - start
        shape = len(branch.instances), len(branch.parameters[0]), math.ceil(count / width), width
        ends = (*shape[:3], min(width, count))
        corners = list(itertools.product(*map(range, [0] * 4, ends, sizes)))
        collected = Collected(
            shape, sizes, branch.max_n, self.program.detail, self.program.sizes.exact
        )

        def work(corner: tuple[int, ...], device: Device) -> scan.Outcome:
            return self._run_chunk((*corner[:2], first_row + corner[2], corner[3]), stop, device)

        outcomes = on_workers(work, corners, plan.workers_for(self.program, chunk, self.hardware))
        for done, (corner, outcome) in enumerate(zip(corners, outcomes, strict=True), 1):
            layouts = self._layouts[corner[0] : corner[0] + chunk.instances]
            lists = [layout.listed for layout in layouts if layout.listed is not None]
            if any(outcome.missed[i].any() for i, each in enumerate(lists) if not each.is_complete):
                return self._in_full().run(start, stop)
            collected.add(corner, outcome, [each.rows for each in lists])
            report(done / len(corners))
        return collected.runs(count)


def _have_times(instances: Sequence[Instance]) -> bool:
    (have,) = {instance.elapsed is not None for instance in instances}  # all or none of a batch
    return have
