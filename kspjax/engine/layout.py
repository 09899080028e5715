"""One instance and its orders, as the arrays that a program's scan reads."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from kspjax.core.coins import coin_keys, root_key
from kspjax.core.types import ArrayTree
from kspjax.data.instance import Instance
from kspjax.engine import arrays, shortlist
from kspjax.engine.lane import Columns, Facts
from kspjax.engine.orders import ComposedOrders, Orders
from kspjax.engine.program import Program
from kspjax.engine.scan import Cases
from kspjax.engine.ties import DensityTies, Lots, Ties, shared_codes
from kspjax.engine.window import Fixed, Sent, Window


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
        columns = arrays.columns_of(self.instance, sizes)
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
        densest_first = untied = None
        if self.ties is not None and sizes.draws_value_ties:
            codes = shared_codes(columns.value_code, self.ties.by_value[self._rows])
            columns = columns._replace(value_code=codes, row=self._rows.astype(np.int32))
            if self.listed is not None:
                untied = np.int32(shortlist.above_the_last_tie(self._rows, self.ties.by_value))
        if tie_width:
            columns = columns._replace(tie=self.density_ties.indices(sizes.ranks))
        if self.program.knows_order:
            densest_first = np.argsort(-columns.density_code).astype(np.int32)
        return Cases(self.facts, columns, densest_first, parameters, prepared, untied)

    def _lots(self, tie_width: int) -> Lots:
        return self.density_ties.lots(tie_width, len(self.instance.density_order))

    def fixed(self, columns: np.ndarray, tie_width: int) -> Fixed:
        orders, padded = self.orders, partial(arrays.pad_orders, length=self.program.sizes.max_n)
        lots = self._lots(tie_width) if tie_width and not self.program.on_cpu else None
        root = root_key(orders.seed)
        if not isinstance(orders, ComposedOrders):
            return Fixed(padded(orders.relabelings(columns)), None, root, lots)
        if self.listed is None:
            return Fixed(padded(orders.relabelings(columns)), padded(orders.inner), root, lots)
        slots = orders.outer_inverses[:, self.listed.rows].T
        return Fixed(slots, padded(orders.inner_inverses), root, lots)

    def sent(self, window: Window, tie_width: int) -> Sent:
        orders, length = self.orders, self.program.sizes.max_n
        first, count = int(window.rows[0, 0]), window.rows.size
        if isinstance(orders, ComposedOrders):
            rows = arrays.pad_orders(orders.middles(first, count, self.listed is not None), length)
        else:
            rows = arrays.pad_orders(orders.rows(first, first + count), length)
            rows = rows.reshape(*window.rows.shape, length)
        if not (tie_width and self.program.on_cpu):  # NumPy sorts far faster than XLA on a CPU
            return Sent(rows)
        tickets = coin_keys(orders.seed, window.numbers(self.program.is_shortlisted))
        return Sent(rows, *self._lots(tie_width).drawn_on_host(tickets, self.program.knows_order))
