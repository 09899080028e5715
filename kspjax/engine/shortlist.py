"""Running a rule on the most valuable items alone, at a cost that does not grow with n.

Once k listed items fall in the sample, no item off the list can matter. The list is long enough
that this fails for one order in a billion; the scan reports such an order and it is run in full.
"""

import math
from functools import cache
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from kspjax.core.indexing import take_rows
from kspjax.core.rule import floor_of_product
from kspjax.data.instance import Instance
from kspjax.engine.arrays import codes
from kspjax.engine.lane import Columns
from kspjax.engine.orders import HEIGHT

MISS_PROBABILITY = 1e-9
# A length is static, so it is sized for one of three sample fractions and not for each.
_DESIGN_FRACTIONS = (1 / 3, 1 / 5, 1 / 10)


def shortlist_length(k: int, sample_fraction: float, n: int, points: int) -> int | None:
    """None if a list would save too little. Parameter points share the cost of sorting it."""
    fraction = next((f for f in _DESIGN_FRACTIONS if f <= sample_fraction), None)
    longest = n / (1.25 + 2 / points)
    if fraction is None or k / fraction > longest:
        return None
    length = _length(max(k, 1), fraction, MISS_PROBABILITY)
    return length if length <= longest else None


@cache
def _length(k: int, fraction: float, miss_probability: float) -> int:
    """The first m with P(Binomial(m, fraction) < k) small enough, by a geometric tail bound."""
    m = math.ceil(k / fraction)
    while True:
        m += 1
        log_ways = math.lgamma(m + 1) - math.lgamma(k) - math.lgamma(m - k + 2)
        log_last = log_ways + (k - 1) * math.log(fraction) + (m - k + 1) * math.log1p(-fraction)
        decay = (k - 1) * (1 - fraction) / ((m - k + 2) * fraction)
        if math.exp(log_last) / (1 - decay) < miss_probability:
            return m


class Listed(NamedTuple):
    rows: np.ndarray
    is_complete: bool  # it holds every eligible item, so no order can miss


def listed_items(instance: Instance, weight_limit: float, length: int) -> Listed:
    limit = floor_of_product(np.int64(instance.capacity_units), weight_limit, np)
    eligible = instance.weight_units[instance.value_order] <= limit
    rows = instance.value_order[np.argsort(~eligible, kind="stable")[:length]]
    return Listed(rows, bool(eligible.sum() <= length))


def above_the_last_tie(rows: np.ndarray, labels: np.ndarray) -> int:
    """How many listed items outrank all others, however the ties with these labels are broken."""
    last = labels[rows[-1]]
    return len(rows) if last < 0 else int(np.argmax(labels[rows] == last))


def listed_columns(whole: Columns, rows: np.ndarray) -> Columns:
    """The listed items, ranked among themselves."""
    columns = jax.tree.map(lambda column: column[rows], whole)

    def renumbered(old: np.ndarray) -> np.ndarray:
        return codes(np.argsort(-old)[: np.count_nonzero(old)], len(rows))

    return columns._replace(
        value_code=renumbered(columns.value_code), density_code=renumbered(columns.density_code)
    )


def arrival_times(rows: jax.Array, inner_inverses: jax.Array, places: jax.Array) -> jax.Array:
    """By listed item and order, for these rows of `ComposedOrders`. No whole order is built.

    `places` says where the items stand before Q, by block, item and column.
    """
    block, inner = jnp.divmod(rows, HEIGHT)
    within = take_rows(places, block).swapaxes(0, 1) + inner[:, None] * inner_inverses.shape[1]
    return take_rows(inner_inverses.ravel(), within).reshape(len(within), -1)


def in_arrival_order(times: jax.Array, max_n: int, on_cpu: bool) -> tuple[jax.Array, jax.Array]:
    """From each item's time, (item, order), to each step's item and time, (step, order)."""
    bits = len(times).bit_length()
    packed = times.astype(jnp.int32 if max_n << bits < 2**31 else jnp.int64) << bits
    packed |= jnp.arange(len(times), dtype=packed.dtype)[:, None]
    packed = _sort_columns(packed) if on_cpu else jnp.sort(packed, axis=0, stable=False)
    return (packed & (1 << bits) - 1).astype(jnp.int32), packed >> bits


def _sort_columns(table: jax.Array) -> jax.Array:
    """A bitonic network, whose every stage is one pass over whole rows. `lax.sort` is scalar."""
    place = np.arange(len(table), dtype=np.int32)
    masks = [
        (2 << size) - 1 if step == size else 1 << step
        for size in range((len(table) - 1).bit_length())
        for step in range(size, -1, -1)
    ]
    partners = np.stack(
        [np.where(place ^ mask < len(table), place ^ mask, place) for mask in masks]
    )

    def exchange(rows: jax.Array, partner: jax.Array) -> tuple[jax.Array, None]:
        other = take_rows(rows, partner)
        keeps_lower = (place < partner)[:, None]
        return jnp.where(keeps_lower, jnp.minimum(rows, other), jnp.maximum(rows, other)), None

    # Two stages a turn pass the table back and forth, where one would have to copy it.
    return lax.scan(exchange, table, jnp.asarray(partners), unroll=2)[0]
