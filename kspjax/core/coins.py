"""An algorithm's own randomness: drawn for a simulation, or listed in full for `orders="all"`."""

from functools import lru_cache
from typing import Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.extend.core import get_opaque_trace_state

from kspjax.core.faults import Fault, require
from kspjax.core.types import ArrayTree, Parameter, Scalar
from kspjax.errors import InputError

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_BRANCH_DRAW = np.uint64(1 << 63)  # far from the draws of the coins, the times and the ties


class Coins(Protocol):
    """A rule's source of random numbers, which it finds in `problem.coins`.

    Every call is a fresh draw, so there is no key to split. Draw in `init` or `step` itself. Inside
    a `lax` loop, `cond`, `jit` or `vmap`, one draw would be repeated, so a call there raises
    `InputError`. With `orders="all"`, kspjax goes through every outcome of `flip`, `flips` and
    `binomial`, and the result is exact.
    """

    def flip(self, probability: Scalar) -> jax.Array:
        """Flip one coin.

        Args:
            probability: the chance of true, as one number from 0 to 1.

        Returns:
            One boolean.
        """

    def flips(self, count: int, probability: Scalar) -> jax.Array:
        """Flip several independent coins.

        Args:
            count: how many. It sets an array's size, so it must be a Python int, such as
                `problem.max_n`.
            probability: the chance of true for each coin, as one number from 0 to 1.

        Returns:
            Booleans of shape (count,).
        """

    def binomial(self, trials: Scalar, probability: Scalar) -> jax.Array:
        """Count the heads in several flips, for example to draw the size of a sample.

        Args:
            trials: how many flips, from 0 to n. It may be traced, as `problem.n` is.
            probability: the chance of heads in each flip, as one number from 0 to 1.

        Returns:
            One integer from 0 to `trials`.
        """

    def uniform(self) -> jax.Array:
        """Draw a uniform number. A rule that does so cannot run with `orders="all"`.

        Returns:
            One float of at least 0 and below 1.
        """


def split(key: ArrayTree, number: ArrayTree) -> ArrayTree:
    """Output `number` of the SplitMix64 stream `key`, for uint64 arrays of NumPy or JAX.

    It stands in for threefry, which on a CPU costs several times a whole step of most rules.
    """
    x = key + (number + np.uint64(1)) * _GOLDEN
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@lru_cache(maxsize=16)  # every chunk asks
def _root_key(seed: int) -> np.ndarray:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)


def coin_keys(seed: int, orders: np.ndarray) -> np.ndarray:
    """One key for each numbered order, so that no two orders share a coin."""
    return split(_root_key(seed), orders.astype(np.uint64))


def from_jax_key(key: ArrayTree) -> jax.Array:
    """The 64 bits of one JAX key, typed or raw, as an order's key."""
    try:
        words = jax.random.key_data(key)
    except (TypeError, ValueError):
        raise InputError(f"key must be a JAX key, such as jax.random.key(0), not {key!r}") from None
    if words.ndim > 1:
        raise InputError("key must be one JAX key; for many, use jax.vmap")
    high, low = jnp.uint64(words if len(words) == 2 else jax.random.bits(key, (2,), jnp.uint32))
    return high << 32 | low


def as_jax_keys(keys: np.ndarray) -> jax.Array:
    """The inverse of `from_jax_key`, for many."""
    words = np.stack([keys >> np.uint64(32), keys], axis=-1).astype(np.uint32)
    return jax.random.wrap_key_data(jnp.asarray(words), impl="threefry2x32")


def toss_branch(key: jax.Array, probabilities: jax.Array) -> jax.Array:
    """The branch of a mixture that the rollout with this key follows."""
    uniform = _as_uniform(split(key, jnp.asarray(_BRANCH_DRAW)))
    reached = jnp.cumsum(probabilities)
    return jnp.sum(reached[:-1] <= uniform * reached[-1])


def tie_priorities(seed: int, n: int) -> np.ndarray:
    """For a single run, by arrival: among equals, the lower number ranks higher."""
    root = np.random.SeedSequence([seed, 2]).generate_state(1, np.uint64)
    return split(root, np.arange(n, dtype=np.uint64))


def draw_branch(seed: int, probabilities: Parameter) -> int:
    """The branch of a mixture that a single run with this seed follows."""
    chances = np.asarray(probabilities, float)
    # Not a NumPy generator, whose draws may change with its version while saved states must not.
    root = np.random.SeedSequence([seed, 1]).generate_state(1, np.uint64)
    uniform = int(split(root, np.zeros(1, np.uint64))[0] >> np.uint64(11)) * 2.0**-53
    return int(np.searchsorted(np.cumsum(chances), uniform * chances.sum(), side="right"))


class _CheckedCoins:
    """Refuses the uses in which several draws would silently be one."""

    def __init__(self, max_trials: int, n: Scalar | None) -> None:
        """`max_trials` is static. It may be above n, which is the limit where it is known."""
        self._max_trials, self._trace = max_trials, get_opaque_trace_state()
        self._n = max_trials if n is None else n

    def _check(self, *numbers: Scalar) -> None:
        if get_opaque_trace_state() != self._trace:
            raise InputError(
                "a coin inside a lax loop, cond, jit or vmap would repeat one draw; draw before "
                "it, or in a plain Python loop, or use coins.binomial"
            )
        if any(np.ndim(number) for number in numbers):
            raise InputError("a coin takes one probability; draw an array's coins one by one")

    def _check_flip(self, probability: Scalar) -> None:
        self._check(probability)
        if isinstance(probability, int) and probability > 1:
            raise InputError(f"a probability lies from 0 to 1, such as 0.5, and not {probability}")

    def _checked_trials(self, trials: Scalar, probability: Scalar) -> jax.Array:
        self._check(trials)
        self._check_flip(probability)
        if _is_whole(probability) and not _is_whole(trials):
            require(probability <= 1, Fault.TRIALS_LAST)
        require((trials >= 0) & (trials <= self._n), Fault.TOO_MANY_TRIALS)
        return jnp.clip(jnp.int64(trials), 0, self._max_trials)


class NoCoins:
    """Refuses every draw, with the reason."""

    def __init__(self, reason: str) -> None:
        self._reason = reason

    def flip(self, *_: Scalar) -> jax.Array:
        raise InputError(self._reason)

    flips = binomial = uniform = flip


class DrawnCoins(_CheckedCoins):
    """A draw depends only on the order's key, the time (-1 in `init`) and the draws before it."""

    def __init__(
        self, key: jax.Array, time: Scalar, max_trials: int, n: Scalar | None = None
    ) -> None:
        super().__init__(max_trials, n)
        self._key, self._words = key, -(-max_trials // 64)
        self._next = (jnp.asarray(time) + 1).astype(jnp.uint64) << 32

    def _bits(self) -> jax.Array:
        self._next += 1
        return split(self._key, self._next)

    def uniform(self) -> jax.Array:
        self._check()
        return _as_uniform(self._bits())

    def flip(self, probability: Scalar) -> jax.Array:
        self._check_flip(probability)
        return self.uniform() < probability

    def flips(self, count: int, probability: Scalar) -> jax.Array:
        self._check_flip(probability)
        return _as_uniform(split(self._bits(), jnp.arange(count, dtype=jnp.uint64))) < probability

    def binomial(self, trials: Scalar, probability: Scalar) -> jax.Array:
        """Compares all trials with the probability one binary digit at a time, 64 to a word."""

        def next_digit(carry: tuple) -> tuple:
            heads, undecided, rest, key = carry
            below = self._fair_heads(key, undecided)
            digit = rest >= 0.5
            heads += jnp.where(digit, below, 0)
            undecided = jnp.where(digit, undecided - below, below)
            return heads, undecided, 2 * rest - digit, split(key, jnp.uint64(2**40))

        trials = self._checked_trials(trials, probability)
        start = jnp.int64(0), trials, jnp.float64(probability), self._bits()
        return lax.while_loop(lambda c: (c[1] > 0) & (c[2] > 0), next_digit, start)[0]

    def _fair_heads(self, key: jax.Array, trials: jax.Array) -> jax.Array:
        word = jnp.arange(self._words)
        unused_bits = jnp.clip(64 * (word + 1) - trials, 0, 64).astype(jnp.uint64)
        bits = split(key, word.astype(jnp.uint64)) >> unused_bits
        return lax.population_count(bits).astype(jnp.int64).sum()


class ListedCoins(_CheckedCoins):
    """Reads each draw off as one digit of a scenario's number, and tracks how likely that was."""

    def __init__(
        self, scenario: jax.Array, chance: jax.Array, max_trials: int, n: Scalar | None = None
    ) -> None:
        super().__init__(max_trials, n)
        self.scenario, self.chance = scenario, chance
        self.outcomes = 1

    def _digit(self, base: int) -> jax.Array:
        self.outcomes *= base
        self.scenario, digit = jnp.divmod(self.scenario, base)
        return digit.astype(jnp.int64)

    def flip(self, probability: Scalar) -> jax.Array:
        self._check_flip(probability)
        heads, probability = self._digit(2) == 1, _as_drawn(probability)
        self.chance *= jnp.where(heads, probability, 1 - probability)
        return heads

    def flips(self, count: int, probability: Scalar) -> jax.Array:
        return jnp.array([self.flip(probability) for _ in range(count)], bool)

    def binomial(self, trials: Scalar, probability: Scalar) -> jax.Array:
        from jax.scipy.stats import binom  # its import takes longer than most runs

        trials = self._checked_trials(trials, probability)
        heads = self._digit(self._max_trials + 1)
        self.chance *= binom.pmf(heads, trials, _as_drawn(probability))
        return jnp.minimum(heads, trials)

    def uniform(self) -> jax.Array:
        raise InputError("orders=all cannot list the outcomes of coins.uniform(); use coins.flip")


def _as_uniform(bits: jax.Array) -> jax.Array:
    return (bits >> 11).astype(jnp.int64) * 2.0**-53


def _as_drawn(probability: Scalar) -> jax.Array:
    """How often a uniform number falls below it, which for NaN is never."""
    return jnp.where(probability > 0, jnp.minimum(probability, 1.0), 0.0)


def _is_whole(number: Scalar) -> bool:
    return jnp.issubdtype(getattr(number, "dtype", type(number)), np.integer)
