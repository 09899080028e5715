"""Draws from a distribution: each order has items of its own, listed as they arrive."""

from dataclasses import dataclass, field

import jax
import numpy as np

from kspjax.engine.arrays import Items, ProblemSize, announced_in, items_of, several
from kspjax.engine.arrivals.source import InstanceArrays, OrderArrays, Source
from kspjax.engine.branch import Branch
from kspjax.engine.program import Program
from kspjax.errors import InputError
from kspjax.instances.distributions import Distribution
from kspjax.instances.draws import Draws


@dataclass
class DrawnBlock:
    """The draws of one call of a sampler, with their keys. All branches share it."""

    distribution: Distribution
    draws: Draws
    keys: np.ndarray
    most: int  # the size of a full block, to which a last one is padded
    _tables: dict[tuple, Items] = field(default_factory=dict)

    def table(self, program: Program) -> Items:
        """The draws one after another, with the keys that the rule compares."""
        by_value, by_density = "value_code" in program.reads, "density_code" in program.reads
        kind = by_value, by_density, program.shows_first_budget, program.structure.features
        if kind not in self._tables:
            draws, items = self.draws, items_of(self.draws, program)
            if by_value:
                items = items._replace(value_code=_codes(draws.value_order, draws.fits))
            if by_density:
                items = items._replace(density_code=_codes(draws.density_order, draws.fits))
            self._tables[kind] = jax.tree.map(self._joined, items)
        return self._tables[kind]

    def _joined(self, by_draw: np.ndarray) -> np.ndarray:
        return by_draw.take(np.arange(self.most), axis=0, mode="clip").reshape(
            -1, *by_draw.shape[2:]
        )


class Sampled(Source):
    """Order i is the block's draw i."""

    shares_items = False

    def __init__(self, branch: Branch, block: DrawnBlock) -> None:
        self.branch, self.program, self._block = branch, branch.program, block
        draws, k = block.draws, block.distribution.k
        if self.program.max_k is not None and k is not None and draws.k != k:
            raise InputError(
                f"{self.program.name} needs equal weights and room for {k:,}, which only most "
                f"draws of {block.distribution.name} have"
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
        self.sizes = [jax.tree.map(lambda own: own[:1] if np.all(own == own[0]) else own, size)]

    def instance_arrays(self, program: Program, index: int) -> InstanceArrays:
        return InstanceArrays(self._block.table(program))

    def order_arrays(self, program: Program, numbers: np.ndarray, index: int) -> OrderArrays:
        numbers, n = numbers.clip(max=self._block.draws.count - 1), program.max_n
        slots = numbers.astype(np.int32) * n + np.arange(n, dtype=np.int32)
        return OrderArrays(self._block.keys[numbers], slots)


def _codes(order: np.ndarray, fits: np.ndarray) -> np.ndarray:
    """As `arrays.codes`, for each draw."""
    codes = np.empty(order.shape, np.int32)
    places = np.arange(order.shape[1], dtype=np.int32)
    np.put_along_axis(codes, order, 2 * (fits.sum(axis=1, keepdims=True) - places).clip(0), 1)
    return codes
