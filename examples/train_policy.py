"""Trains a small policy by REINFORCE on `kspjax.init` and `kspjax.step`.

Run it with `python -m examples.train_policy`.
"""

import jax
import jax.numpy as jnp
import optax

import kspjax

N, EPISODES, STEPS = 50, 256, 300
OFFERS = kspjax.instances.uncorrelated(N)


def logit(weights: jax.Array, episode: kspjax.Episode) -> jax.Array:
    item, problem = episode.item, episode.problem
    room_left, time_left = problem.room / problem.capacity, 1 - item.time / problem.n
    return weights @ jnp.array([1, jnp.log(item.density), room_left, time_left])


def play(weights: jax.Array, key: jax.Array) -> tuple[jax.Array, jax.Array]:
    """One random order: the value earned, and the log-probability of the decisions."""

    def decide(episode: kspjax.Episode, key: jax.Array) -> tuple[kspjax.Episode, jax.Array]:
        score = logit(weights, episode)
        take = jax.random.bernoulli(key, jax.nn.sigmoid(score))
        episode, _reward = kspjax.step(episode, take)
        return episode, jax.nn.log_sigmoid(jnp.where(take, score, -score))

    order_key, coin_key = jax.random.split(key)
    first = kspjax.init(OFFERS, jax.random.permutation(order_key, N))
    last, log_probabilities = jax.lax.scan(decide, first, jax.random.split(coin_key, N))
    return last.value, log_probabilities.sum()


def loss(weights: jax.Array, key: jax.Array) -> tuple[jax.Array, jax.Array]:
    values, log_probabilities = jax.vmap(play, (None, 0))(weights, jax.random.split(key, EPISODES))
    return -jnp.mean((values - values.mean()) * log_probabilities), values.mean()


def train() -> list[float]:
    """Returns the share of the optimum at each step."""
    optimizer, weights, shares = optax.adam(0.2), jnp.zeros(4), []
    state, gradient_of = optimizer.init(weights), jax.jit(jax.grad(loss, has_aux=True))
    optimum = kspjax.offline.solve(OFFERS).value
    for key in jax.random.split(jax.random.key(0), STEPS):
        gradient, mean_value = gradient_of(weights, key)
        updates, state = optimizer.update(gradient, state)
        weights = jnp.asarray(optax.apply_updates(weights, updates))
        shares.append(float(mean_value / optimum))
    return shares


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    first_share, *_, last_share = train()
    print(f"The share rose from {first_share:.3f} to {last_share:.3f}")
