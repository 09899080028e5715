"""What a simulation asks of the source of its items and orders."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kspjax.core.types import ArrayTree, Traced
from kspjax.engine.arrays import Items, ProblemSize
from kspjax.engine.arrivals.shortlist import Listed
from kspjax.engine.arrivals.ties import TieTable
from kspjax.engine.branch import Branch
from kspjax.engine.program import Program


class InstanceArrays(NamedTuple):
    """What all orders of an instance share."""

    items: Items
    inner: ArrayTree = None  # the Q of `ComposedOrders`; for a shortlist, their inverses
    densest_first: ArrayTree = None  # the items in that order, for `ByDensity`
    ties: TieTable | None = None  # where the device draws the ties of density


class PointArrays(NamedTuple):
    """By parameter point."""

    parameters: Traced
    prepared: ArrayTree
    shortlist: Listed | None


class OrderArrays(NamedTuple):
    """What the host makes for each chunk."""

    keys: ArrayTree  # (row, column)
    rows: ArrayTree  # (row, T), of slots; for `ComposedOrders`, the M of each block
    row_numbers: ArrayTree = None  # (row,), counted from the first of those blocks
    density_codes: ArrayTree = None  # (row, column, tie), where density ties are drawn
    stand_ins: ArrayTree = None  # the same, for `ByDensity`
    times: ArrayTree = None  # for a shortlist, of its slots; each order then has its own row


class Source(ABC):
    """A branch's items and orders. An order's number is `row * width + column`.

    Lists go by the branch's instances, and `index` is a place in them.
    """

    branch: Branch
    program: Program  # the branch's, with what these items add to it
    sizes: Sequence[ProblemSize]  # each array by order, or with one entry where they share it
    shortlists: Sequence[Listed] = ()
    width = 1
    tie_width = 0  # how many items of an instance draw a rank of density, at most
    shares_items = True  # all orders of an instance have the same

    @abstractmethod
    def instance_arrays(self, program: Program, index: int) -> InstanceArrays: ...

    @abstractmethod
    def order_arrays(self, program: Program, numbers: np.ndarray, index: int) -> OrderArrays:
        """For orders with these numbers, by row and column."""

    def relabelings(self, program: Program, columns: np.ndarray, index: int) -> np.ndarray | None:
        """(column, T), where the columns of a row differ in their order."""
        return None

    def in_full(self, index: int, point: int, numbers: np.ndarray) -> "Source":
        """Those orders alone, without the shortlist that was too short for them."""
        raise NotImplementedError
