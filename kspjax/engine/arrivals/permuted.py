"""Instances whose items are permuted: at random, in every way, or as a list of orders says."""

from collections.abc import Sequence

import numpy as np

from kspjax.core.jax_settings import is_debugging
from kspjax.engine.arrays import Items, ranked_items_of, size_of, stack
from kspjax.engine.arrivals import shortlist
from kspjax.engine.arrivals.orders import HEIGHT, ComposedOrders, Orders, pad_orders
from kspjax.engine.arrivals.source import InstanceArrays, OrderArrays, Source
from kspjax.engine.arrivals.ties import NO_TIES, TieTable, shared_codes, table_width, ties_of
from kspjax.engine.branch import Branch
from kspjax.engine.program import Program


class Permuted(Source):
    """Instance i runs on `orders[i]`. With `shortlisted`, items that cannot matter are skipped."""

    def __init__(self, branch: Branch, orders: Sequence[Orders], shortlisted: bool = True) -> None:
        self.branch, self._orders, self.width = branch, orders, orders[0].width
        program, instances = branch.program, branch.instances
        draws = orders[0].draws_ties
        self._ties = [ties_of(each, program) if draws else None for each in instances]
        if shortlisted and isinstance(orders[0], ComposedOrders) and not is_debugging():
            self.shortlists = shortlist.lists_for(branch, self._ties)
        self._has_times = orders[0].keeps_times and all(i.elapsed is not None for i in instances)
        self.program = program._replace(
            ranks=len(self.shortlists[0].rows) if self.shortlists else program.max_n,
            draws_value_ties=any(own and own.by_value.max() >= 0 for own in self._ties),
            times=None if self._has_times else program.times,
        )
        self.sizes = [stack([size_of(each, program)]) for each in instances]
        self._tables = [self._tie_table(index) for index in range(len(instances))]
        self.tie_width = table_width([len(own.slots) for own in self._tables], self.program.ranks)

    def instance_arrays(self, program: Program, index: int) -> InstanceArrays:
        items, orders, ties = self._items(index), self._orders[index], self._ties[index]
        if ties is not None and program.draws_value_ties:
            rows = self._rows(index).astype(np.int32)
            items = items._replace(
                value_code=shared_codes(items.value_code, ties.by_value[rows]), row=rows
            )
        table = inner = densest_first = None
        if self.tie_width:
            items = items._replace(tie=self._tables[index].indices(program.ranks))
            table = None if program.is_native else self._tables[index].padded(self.tie_width)
        if program.knows_order:
            densest_first = np.argsort(-items.density_code).astype(np.int32)
        if isinstance(orders, ComposedOrders) and not self.shortlists:
            inner = pad_orders(orders.inner, program.max_n)
        elif isinstance(orders, ComposedOrders) and not program.is_native:
            inner = pad_orders(orders.inner_inverses, program.max_n)
        return InstanceArrays(items, inner, densest_first, table)

    def order_arrays(self, program: Program, numbers: np.ndarray, index: int) -> OrderArrays:
        """Native code has no sort, so for it the host sorts the shortlists and the ties."""
        orders, rows = self._orders[index], numbers[:, 0] // self.width
        first, keys = int(rows[0]), orders.keys(numbers)
        if not isinstance(orders, ComposedOrders):
            slots = orders.rows(first, first + len(rows))
            arrays = OrderArrays(keys, pad_orders(slots, program.max_n))
        elif self.shortlists and program.is_native:
            times = orders.times_of(self.shortlists[index].rows, first, len(rows))
            slots, times = shortlist.in_arrival_order(times, program, np)
            arrays = OrderArrays(keys, slots, times=times)
        else:
            middles = orders.middles(first, len(rows), inverted=bool(self.shortlists))
            row_numbers = (rows - first // HEIGHT * HEIGHT).astype(np.int32)
            arrays = OrderArrays(keys, pad_orders(middles, program.max_n), row_numbers)
        if self.tie_width and program.is_native:
            codes = self._tables[index].drawn_on_host(keys, self.tie_width)
            return arrays._replace(density_codes=codes)
        return arrays

    def relabelings(self, program: Program, columns: np.ndarray, index: int) -> np.ndarray | None:
        orders = self._orders[index]
        if not isinstance(orders, ComposedOrders) or (self.shortlists and program.is_native):
            return None
        if self.shortlists:
            return orders.outer_inverses[:, self.shortlists[index].rows]
        return pad_orders(orders.outer.take(columns, axis=0, mode="clip"), self.program.max_n)

    def in_full(self, index: int, point: int, numbers: np.ndarray) -> "Permuted":
        branch = self.branch.only([index], slice(point, point + 1))
        return Permuted(branch, [self._orders[index].only(numbers)])

    def _rows(self, index: int) -> np.ndarray:
        """The instance's row in each slot. Padding repeats the last."""
        if self.shortlists:
            return self.shortlists[index].rows
        return np.arange(self.program.max_n).clip(max=self.branch.instances[index].n - 1)

    def _items(self, index: int) -> Items:
        instance = self.branch.instances[index]
        items = ranked_items_of(instance, self.program)
        if self.shortlists:
            return shortlist.listed_items(items, self._rows(index))
        if self._has_times and instance.elapsed is not None:
            return items._replace(elapsed=instance.elapsed[self._rows(index)])
        return items

    def _tie_table(self, index: int) -> TieTable:
        ties = self._ties[index]
        if ties is None or ties.by_density.max() < 0:
            return NO_TIES
        rows, ranked = self._rows(index), len(self.branch.instances[index].density_order)
        return TieTable.of(self._items(index).density_code, rows, ties.by_density[rows], ranked)
