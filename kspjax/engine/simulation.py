"""The host's part of a run: cuts it into chunks and hands them to every core or device."""

import itertools
import math
import threading
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import jax
import numpy as np

from kspjax.core.rule import Mode
from kspjax.core.types import Device
from kspjax.engine import arrays, plan, scan, shortlist
from kspjax.engine.branch import Branch
from kspjax.engine.collected import Collected, Runs
from kspjax.engine.compilation import compiled
from kspjax.engine.orders import HEIGHT, ComposedOrders, Orders
from kspjax.engine.workers import on_workers, workers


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
    ) -> None:
        self._branch, self._orders = branch, orders
        self._in_full = lambda: Simulation(
            branch, orders, batch, detail=detail, chunk_size=chunk_size, shortlisted=False
        )
        can_skip = shortlisted and detail != "steps" and isinstance(orders[0], ComposedOrders)
        ranks = (can_skip and branch.shortlist_length()) or branch.max_n
        program = branch.program._replace(sizes=branch.program.sizes._replace(ranks=ranks))
        program, survey = plan.with_mode(program, branch.shapes, mode)
        self.program, state_bytes = program._replace(detail=detail), survey.state_bytes
        counts = len(branch.instances), len(branch.parameters[0]), batch
        self.chunk = plan.chunk_shape(
            self.program, state_bytes, counts, orders[0].width, chunk_size
        )
        self._placed: dict[tuple, scan.Cases] = {}
        self._lock = threading.Lock()

    @cached_property
    def _lists(self) -> list[shortlist.Listed]:
        if not self.program.is_shortlisted:
            return []
        branch, length = self._branch, self.program.sizes.ranks
        limits = [float(row[0].shortlist.weight_limit) for row in branch.rules if row[0].shortlist]
        pairs = zip(branch.instances, limits, strict=True)
        return [shortlist.listed_items(instance, limit, length) for instance, limit in pairs]

    def _case(self, index: int, points: np.ndarray) -> scan.Cases:
        branch, instance = self._branch, self._branch.instances[index]
        orders, inner_inverses = self._orders[index], None
        if isinstance(orders, ComposedOrders) and self.program.is_shortlisted:
            columns = shortlist.listed_columns(instance, self._lists[index].rows)
            inner_inverses = arrays.pad_orders(orders.inner_inverses, branch.max_n)
        else:
            columns = arrays.columns_of(instance, branch.max_n)
        facts, parameters = arrays.facts_of(instance), [branch.parameters[index][g] for g in points]
        prepared = None
        if branch.rules[index][0].prepare is not None:
            prepare = compiled(scan.prepare, self.program, (facts, parameters[0]), workers()[0])
            prepared = arrays.stack([prepare(facts, point) for point in parameters])
        densest_first = None
        if self.program.knows_order:
            densest_first = np.argsort(-columns.density_code).astype(np.int32)
        return scan.Cases(
            facts, columns, densest_first, inner_inverses, arrays.stack(parameters), prepared
        )

    def _arrivals(self, index: int, first_row: int, columns: np.ndarray) -> scan.Arrivals:
        orders, chunk, steps = self._orders[index], self.chunk, self.program.sizes.ranks
        rows = first_row, first_row + chunk.tiles * chunk.rows
        if isinstance(orders, ComposedOrders) and self.program.is_shortlisted:
            places = orders.places(self._lists[index].rows, first_row, rows[1] - first_row)
            numbers = first_row % HEIGHT + np.arange(rows[1] - first_row, dtype=np.int32)
            return scan.Arrivals(np.arange(steps)[None], numbers.reshape(chunk.tiles, -1), places)
        return scan.Arrivals(
            arrays.pad_orders(orders.relabelings(columns), steps),
            arrays.pad_orders(orders.rows(*rows), steps).reshape(chunk.tiles, chunk.rows, steps),
        )

    def arguments(self, corner: tuple[int, ...], stop: int, device: Device = None) -> tuple:
        """The arrays for the chunk that begins at (instance, point, row, column)."""
        branch, chunk, width = self._branch, self.chunk, self._orders[0].width
        # A chunk that reaches past the end repeats the last case, and `run` drops the repeats.
        indices = np.minimum(corner[0] + np.arange(chunk.instances), len(branch.instances) - 1)
        points = np.minimum(corner[1] + np.arange(chunk.points), len(branch.parameters[0]) - 1)
        key = (*corner[:2], device)
        with self._lock:
            if key not in self._placed:
                cases = arrays.stack([self._case(index, points) for index in indices])
                self._placed[key] = jax.device_put(cases, device)
        columns = corner[3] + np.arange(chunk.columns)
        numbers = (corner[2] + np.arange(chunk.tiles * chunk.rows))[:, None] * width + columns
        shape = chunk.tiles, -1, 1 if self.program.is_shortlisted else chunk.columns
        tickets = self._orders[0].tickets(numbers).reshape(shape)
        wanted = ((numbers < stop) & (columns < width)).reshape(shape)
        arrivals = arrays.stack([self._arrivals(index, corner[2], columns) for index in indices])
        return self._placed[key], arrivals, tickets, wanted

    def _run_chunk(self, corner: tuple[int, ...], stop: int, device: Device) -> scan.Outcome:
        with jax.enable_x64(True):
            arguments = self.arguments(corner, stop, device)
            run_chunk = compiled(scan.run_chunk, self.program, arguments, device)
            return jax.tree.map(np.asarray, run_chunk(*arguments))

    def run(self, start: int, stop: int, progress: Callable[[float], Any] | None = None) -> Runs:
        """Orders `start` to `stop`, where `start` begins a row. `progress` gets parts of 1."""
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

        outcomes = on_workers(work, corners, plan.most_workers(self.program, chunk))
        for corner, outcome in zip(corners, outcomes, strict=True):
            lists = self._lists[corner[0] : corner[0] + chunk.instances]
            if any(outcome.missed[i].any() for i, each in enumerate(lists) if not each.is_complete):
                return self._in_full().run(start, stop)
            collected.add(corner, outcome, [each.rows for each in lists])
            if progress is not None:
                progress(1 / len(corners))
        return collected.runs(count)
