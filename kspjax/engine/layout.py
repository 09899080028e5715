"""One instance and its orders, as the arrays that a program's scan reads."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kspjax.core.types import ArrayTree
from kspjax.engine import arrays, shortlist
from kspjax.engine.lane import Columns, Facts
from kspjax.engine.orders import HEIGHT, ComposedOrders, Orders
from kspjax.engine.plan import Chunk
from kspjax.engine.program import Program
from kspjax.engine.scan import Arrivals, Cases
from kspjax.engine.ties import DensityTies, Ties, shared_codes
from kspjax.instances.instance import Instance


@dataclass
class Layout:
    program: Program
    instance: Instance
    orders: Orders
    ties: Ties | None  # None where the earlier row wins
    listed: shortlist.Listed | None

    @cached_property
    def _rows(self) -> np.ndarray:
        """The instance's row in each slot. Padding repeats the last."""
        if self.listed is not None:
            return self.listed.rows
        return np.arange(self.program.sizes.max_n).clip(max=self.instance.n - 1)

    def _columns(self) -> Columns:
        sizes, times = self.program.sizes, self.instance.elapsed
        columns = arrays.columns_of(self.instance, sizes.max_n, sizes.features)
        if self.listed is not None:
            return shortlist.listed_columns(columns, self.listed.rows)
        if times is not None and self.orders.keeps_times:
            return columns._replace(elapsed=times[self._rows])
        return columns

    @cached_property
    def facts(self) -> Facts:
        announced = self.program.structure.announced
        return arrays.facts_of(self.instance, announced, self.program.sizes.max_n)

    @cached_property
    def density_ties(self) -> DensityTies:
        if self.ties is None or self.ties.by_density.max() < 0:
            return DensityTies._make(np.zeros((4, 0), int))
        codes = self._columns().density_code
        labels = np.where(codes > 0, self.ties.by_density[self._rows], -1)
        return DensityTies.of(codes, self._rows, labels)

    def case(self, parameters: ArrayTree, prepared: ArrayTree, tie_width: int) -> Cases:
        columns, sizes = self._columns(), self.program.sizes
        densest_first = inner_inverses = untied = None
        if self.ties is not None and sizes.draws_value_ties:
            codes = shared_codes(columns.value_code, self.ties.by_value[self._rows])
            columns = columns._replace(value_code=codes, row=self._rows.astype(np.int32))
            if self.listed is not None:
                untied = np.int32(shortlist.above_the_last_tie(self._rows, self.ties.by_value))
        if tie_width:
            columns = columns._replace(tie=self.density_ties.indices(sizes.ranks))
        if self.program.knows_order:
            densest_first = np.argsort(-columns.density_code).astype(np.int32)
        if self.listed is not None and isinstance(self.orders, ComposedOrders):
            inner_inverses = arrays.pad_orders(self.orders.inner_inverses, sizes.max_n)
        return Cases(
            self.facts, columns, densest_first, inner_inverses, parameters, prepared, untied
        )

    def arrivals(
        self, chunk: Chunk, first_row: int, columns: np.ndarray, tickets: np.ndarray, tie_width: int
    ) -> Arrivals:
        orders, steps, count = self.orders, self.program.sizes.ranks, chunk.tiles * chunk.rows
        if self.listed is not None and isinstance(orders, ComposedOrders):
            places = orders.places(self.listed.rows, first_row, count)
            numbers = first_row % HEIGHT + np.arange(count, dtype=np.int32)
            arrivals = Arrivals(np.arange(steps)[None], numbers.reshape(chunk.tiles, -1), places)
        else:
            rows = arrays.pad_orders(orders.rows(first_row, first_row + count), steps)
            relabelings = arrays.pad_orders(orders.relabelings(columns), steps)
            arrivals = Arrivals(relabelings, rows.reshape(chunk.tiles, chunk.rows, steps))
        if not tie_width:
            return arrivals
        drawn = self.density_ties.drawn(tickets, tie_width)
        stand_ins = self._places.take(drawn, mode="clip") if self.program.knows_order else None
        codes = self.density_ties.codes_after(drawn)
        return arrivals._replace(density_codes=codes, stand_ins=stand_ins)

    @cached_property
    def _places(self) -> np.ndarray:
        """Of the tied items in the order of density, and of one more, in case there are none."""
        places = len(self.instance.density_order) - self.density_ties.codes // 2
        return np.append(places, 0).astype(np.int32)
