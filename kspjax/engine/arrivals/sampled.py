"""Draws from a distribution: each order has items of its own, listed as they arrive."""

import jax
import numpy as np

from kspjax.engine.arrays import ProblemSize, announced_in, items_of, several
from kspjax.engine.arrivals.source import InstanceArrays, OrderArrays, Source
from kspjax.engine.branch import Branch
from kspjax.engine.program import Program
from kspjax.errors import InputError
from kspjax.instances.distributions import Distribution
from kspjax.instances.draws import Draws


class Sampled(Source):
    """One block of draws, which stand one after another in one table. Order i is draw i."""

    shares_items = False

    def __init__(
        self, branch: Branch, distribution: Distribution, draws: Draws, keys: np.ndarray, most: int
    ) -> None:
        """`most` is the size of a full block, to which a last one is padded."""
        self.branch, self.program = branch, branch.program
        self._draws, self._keys, self._most, k = draws, keys, most, distribution.k
        if self.program.max_k is not None and k is not None and draws.k != k:
            raise InputError(
                f"{self.program.name} needs equal weights and room for {k:,}, which only most "
                f"draws of {distribution.name} have"
            )
        budgets = several([(each.capacity_units, each.scale) for each in draws.budgets])
        if budgets is not None:
            budgets = budgets._replace(scales=budgets.scales[None])
        size = ProblemSize(
            np.array([draws.n], np.int64),
            np.array([k or 0], np.int64),
            draws.capacity_units,
            np.array([draws.weight_scale], float),
            announced_in(draws.features, self.program),
            budgets,
        )
        # By draw, or with one entry where all are equal.
        self._size = jax.tree.map(lambda leaf: leaf[:1] if np.all(leaf == leaf[0]) else leaf, size)

    def instance_arrays(self, program: Program, index: int) -> InstanceArrays:
        draws, items = self._draws, items_of(self._draws, program)
        if "value_code" in program.reads:
            items = items._replace(value_code=_codes(draws.value_order, draws.fits))
        if {"density_code", "order"} & program.reads:
            items = items._replace(density_code=_codes(draws.density_order, draws.fits))
        if draws.count < self._most:
            items = jax.tree.map(lambda leaf: leaf.take(range(self._most), 0, mode="clip"), items)
        return InstanceArrays(jax.tree.map(lambda leaf: leaf.reshape(-1, *leaf.shape[2:]), items))

    def order_arrays(self, program: Program, numbers: np.ndarray, index: int) -> OrderArrays:
        numbers, n = numbers.clip(max=self._draws.count - 1), self._draws.n
        size = jax.tree.map(
            lambda leaf: leaf[numbers[..., 0]] if len(leaf) > 1 else leaf[None], self._size
        )
        slots = numbers.astype(np.int32) * n + np.arange(n, dtype=np.int32)
        return OrderArrays(size, self._keys[numbers], slots)

    def shared_size(self, index: int) -> ProblemSize | None:
        if any(len(leaf) > 1 for leaf in jax.tree.leaves(self._size)):
            return None
        return jax.tree.map(lambda leaf: leaf[0], self._size)


def _codes(order: np.ndarray, fits: np.ndarray) -> np.ndarray:
    """As `arrays.codes`, for each draw."""
    codes = np.empty(order.shape, np.int32)
    places = np.arange(order.shape[1], dtype=np.int32)
    np.put_along_axis(codes, order, 2 * (fits.sum(axis=1, keepdims=True) - places).clip(0), 1)
    return codes
