"""The search for a bid as one compiled call. It works with floats, so it gives an estimate."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from kspjax.engine.program import Program
from kspjax.live.stream.offer_labels import with_ratio
from kspjax.live.stream.traced_step import Memory, Message, answered, decoded

# Parts of the room: evenly spaced, and then halving, since the answer is often a tiny one.
PROBES = np.concatenate(
    [np.arange(16, 0, -1) / 16, 2.0 ** -np.arange(5, 13), 16.0 ** -np.arange(4, 13)]
)


def estimated_bid(
    program: Program, memory: Memory, words: jax.Array, room: jax.Array
) -> tuple[Memory, jax.Array]:
    """The highest weight at which the message's offer is taken, to within a few floats.

    It is 0 if no probe is taken. It is NaN if the rule has a fault, or takes one probe and not a
    lighter one.
    """
    offer, probes = decoded(program, words), room * PROBES

    def is_open(search: tuple) -> jax.Array:
        _, turn, low, high, is_sound = search
        middle = (low + high) / 2
        return is_sound & ((turn < len(probes)) | ((low > 0) & (low < middle) & (middle < high)))

    def ask(search: tuple) -> tuple:
        """Each probe from the heaviest down, and after those a bisection."""
        memory, turn, low, high, _ = search
        weight = jnp.where(turn < len(probes), probes[turn], (low + high) / 2)
        memory, answer = answered(program, memory, _weighing(offer, weight, memory))
        is_sound = (answer == 1) | ((answer == 0) & (weight > low))
        low = jnp.where(answer == 1, jnp.maximum(low, weight), low)
        return memory, turn + 1, low, jnp.where(answer == 1, high, weight), is_sound

    memory, _, low, _, is_sound = lax.while_loop(is_open, ask, (memory, 0, 0.0, room, True))
    return memory, jnp.where(is_sound, low, jnp.nan)


def _weighing(offer: Message, weight: jax.Array, memory: Memory) -> Message:
    units = jnp.minimum(
        jnp.int64(jnp.ceil(weight * memory.size.weight_scale)), memory.carry.room.units
    )
    density = offer.item.value / weight
    return offer._replace(
        item=offer.item._replace(weight=weight, units=units, density=density),
        labels=offer.labels | {"density": with_ratio(offer.labels["density"], density)},
    )
