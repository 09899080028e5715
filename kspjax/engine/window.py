"""A chunk's part of the grid of orders. The host sends little, and the device builds the rest."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp

from kspjax.core.coins import split
from kspjax.core.indexing import take_rows
from kspjax.core.types import ArrayTree
from kspjax.engine import scan
from kspjax.engine.orders import HEIGHT
from kspjax.engine.program import Program
from kspjax.engine.ties import Lots


class Window(NamedTuple):
    """Which orders a chunk has. It is the same for all its instances."""

    rows: ArrayTree  # (tile, row)
    columns: ArrayTree
    width: ArrayTree
    stop: ArrayTree  # the number of the first order that is not wanted

    def numbers(self, is_shortlisted: bool) -> ArrayTree:
        """(tile, row, column). A shortlist's orders share nothing, so each has a row of its own."""
        numbers = self.rows[..., None] * self.width + self.columns
        return numbers.reshape(len(numbers), -1, 1) if is_shortlisted else numbers


class Fixed(NamedTuple):
    """What stays on the device for all rows of an instance."""

    relabelings: ArrayTree  # (column, T); for a shortlist, each item's slot in each column
    inner: ArrayTree  # the Q of `ComposedOrders`; for a shortlist, their inverses
    root: ArrayTree  # of the tickets
    lots: Lots | None  # where the device draws the ties of density


class Sent(NamedTuple):
    """What the host makes for each chunk of an instance."""

    rows: ArrayTree  # (tile, row, T), or with `Fixed.inner` the M of each block
    density_codes: ArrayTree = None  # as in `Arrivals`, where the host draws the ties
    stand_ins: ArrayTree = None


@partial(jax.jit, static_argnames="program")
def run_window(
    program: Program, cases: scan.Cases, fixed: Fixed, sent: Sent, window: Window
) -> scan.Outcome:
    numbers = window.numbers(program.is_shortlisted)
    wanted = numbers < window.stop
    if not program.is_shortlisted:
        wanted &= window.columns < window.width

    def expanded(fixed: Fixed, sent: Sent) -> tuple[scan.Arrivals, jax.Array]:
        if program.sizes.exact:
            tickets = jnp.uint64(numbers % window.width)
        else:
            tickets = split(fixed.root[0], jnp.uint64(numbers))
        ties = sent[1:]
        if fixed.lots is not None:
            ties = fixed.lots.drawn_on_device(tickets, program.knows_order)
        return scan.Arrivals._make(_orders(program, fixed, sent.rows, window.rows) + ties), tickets

    arrivals, tickets = jax.vmap(expanded)(fixed, sent)
    outcome = scan.run_chunk(program, cases, arrivals, tickets, wanted)
    happened = True if outcome.chance is None else outcome.chance > 0
    faults = jnp.bitwise_or.reduce(jnp.where(happened, outcome.faults, 0), axis=None)
    return outcome._replace(faults=faults)


def _orders(program: Program, fixed: Fixed, sent: jax.Array, rows: jax.Array) -> tuple:
    """The first three fields of `Arrivals`."""
    if fixed.inner is None:
        return fixed.relabelings, sent, None
    rows = jnp.int32(rows - rows[0, 0] // HEIGHT * HEIGHT)
    if program.is_shortlisted:
        places = jax.vmap(take_rows, (0, None))(sent, fixed.relabelings)
        return jnp.arange(program.sizes.ranks)[None], rows, (fixed.inner, places)
    inner = take_rows(fixed.inner, rows % HEIGHT)
    composed = sent.at[rows[..., None] // HEIGHT, inner].get(
        mode="promise_in_bounds", wrap_negative_indices=False
    )
    return fixed.relabelings, composed, None
