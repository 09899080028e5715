"""Instances whose items are permuted: at random, in every way, or as a list of orders says."""

from collections.abc import Sequence

import jax
import numpy as np

from kspjax.core.jax_settings import is_debugging
from kspjax.engine.arrays import Items, ProblemSize, ranked_items_of, size_of
from kspjax.engine.arrivals import shortlist
from kspjax.engine.arrivals.orders import HEIGHT, ComposedOrders, Orders, pad_orders
from kspjax.engine.arrivals.source import InstanceArrays, OrderArrays, Source
from kspjax.engine.arrivals.ties import DensityTies, shared_codes, table_width, ties_of
from kspjax.engine.branch import Branch
from kspjax.engine.program import Program


class Permuted(Source):
    """Instance i runs on `orders[i]`. With `shortlisted`, items that cannot matter are skipped."""

    def __init__(self, branch: Branch, orders: Sequence[Orders], shortlisted: bool = True) -> None:
        self.branch, self._orders, self.width = branch, orders, orders[0].width
        program, instances = branch.program, branch.instances
        self._ties = [
            ties_of(each, program) if orders[0].draws_ties else None for each in instances
        ]
        may_skip = shortlisted and isinstance(orders[0], ComposedOrders) and not is_debugging()
        self._lists = shortlist.lists_for(branch, self._ties) if may_skip else None
        has_times = orders[0].keeps_times and all(each.elapsed is not None for each in instances)
        self._keeps_times = has_times and program.times is not None
        self.program = program._replace(
            ranks=program.max_n if self._lists is None else len(self._lists[0].rows),
            draws_value_ties=any(own and own.by_value.max() >= 0 for own in self._ties),
            times=None if has_times else program.times,
        )
        self._sizes = [size_of(each, program) for each in instances]
        self._density_ties = [self._drawn_densities(index) for index in range(len(instances))]
        counts = [len(own.slots) for own in self._density_ties]
        self.tie_width = table_width(counts, self.program.ranks)

    def instance_arrays(self, program: Program, index: int) -> InstanceArrays:
        items, orders, ties = self._items(index), self._orders[index], self._ties[index]
        rows, density_ties = self._rows(index), self._density_ties[index]
        if ties is not None and program.draws_value_ties:
            codes = shared_codes(items.value_code, ties.by_value[rows])
            items = items._replace(value_code=codes, row=rows.astype(np.int32))
        if self.tie_width:
            items = items._replace(tie=density_ties.indices(program.ranks))
        arrays = InstanceArrays(items)
        if self.tie_width and not program.on_cpu:
            arrays = arrays._replace(ties=density_ties.table(self.tie_width))
        if program.knows_order:
            arrays = arrays._replace(densest_first=np.argsort(-items.density_code).astype(np.int32))
        if isinstance(orders, ComposedOrders):
            inner = orders.inner if self._lists is None else orders.inner_inverses
            arrays = arrays._replace(inner=pad_orders(inner, program.max_n))
        if self._lists is not None:
            arrays = arrays._replace(listed=(self._lists[index].needed, self._lists[index].sure))
        return arrays

    def order_arrays(self, program: Program, numbers: np.ndarray, index: int) -> OrderArrays:
        orders, rows = self._orders[index], numbers[..., 0] // self.width
        size = jax.tree.map(lambda leaf: np.asarray(leaf)[None, None], self._sizes[index])
        first, keys = int(rows[0, 0]), orders.keys(numbers)
        if isinstance(orders, ComposedOrders):
            middles = orders.middles(first, rows.size, inverted=self._lists is not None)
            row_numbers = (rows - first // HEIGHT * HEIGHT).astype(np.int32)
            arrays = OrderArrays(size, keys, pad_orders(middles, program.max_n), row_numbers)
        else:
            slots = pad_orders(orders.rows(first, first + rows.size), program.max_n)
            arrays = OrderArrays(size, keys, slots.reshape(*rows.shape, -1))
        if not (self.tie_width and program.on_cpu):  # NumPy sorts far faster than XLA on a CPU
            return arrays
        table = self._density_ties[index].table(self.tie_width)
        codes, stand_ins = table.drawn_on_host(keys, program.knows_order)
        return arrays._replace(density_codes=codes, stand_ins=stand_ins)

    def shared_size(self, index: int) -> ProblemSize:
        return self._sizes[index]

    def relabelings(self, columns: np.ndarray, index: int) -> np.ndarray | None:
        orders = self._orders[index]
        if not isinstance(orders, ComposedOrders):
            return None
        if self._lists is None:
            return pad_orders(orders.outer.take(columns, axis=0, mode="clip"), self.program.max_n)
        return orders.outer_inverses[:, self._lists[index].rows].T

    def sample_sizes(self, index: int, points: np.ndarray) -> np.ndarray | None:
        return None if self._lists is None else self._lists[index].sample_sizes[points]

    def rows_seen(self, index: int) -> np.ndarray | slice:
        return slice(None) if self._lists is None else self._lists[index].rows

    def in_full(self, index: int, point: int, numbers: np.ndarray) -> "Permuted":
        branch = self.branch.only([index], slice(point, point + 1))
        return Permuted(branch, [self._orders[index].only(numbers)])

    def _rows(self, index: int) -> np.ndarray:
        """The instance's row in each slot. Padding repeats the last."""
        rows = np.arange(self.program.max_n).clip(max=self.branch.instances[index].n - 1)
        return rows[self.rows_seen(index)]

    def _items(self, index: int) -> Items:
        instance = self.branch.instances[index]
        items = ranked_items_of(instance, self.program)
        if self._lists is not None:
            return shortlist.listed_items(items, self._lists[index].rows)
        if self._keeps_times and instance.elapsed is not None:
            return items._replace(elapsed=instance.elapsed[self._rows(index)])
        return items

    def _drawn_densities(self, index: int) -> DensityTies:
        ties, rows = self._ties[index], np.zeros(0, int)
        if ties is None or ties.by_density.max() < 0:
            return DensityTies(rows, rows, rows, rows, 0)
        codes, rows = self._items(index).density_code, self._rows(index)
        labels = np.where(codes > 0, ties.by_density[rows], -1)
        return DensityTies.of(codes, rows, labels, len(self.branch.instances[index].density_order))
