"""A rule of your own: watch a sample, then take what beats its value per weight by a markup."""

import jax.numpy as jnp

import kspjax


@kspjax.algorithm({"sample_fraction": kspjax.Real(0, 1), "markup": kspjax.Real(0, 10)})
def markup(sample_fraction: float = 0.2, markup: float = 2.0) -> kspjax.Rule:
    def init(problem: kspjax.Problem) -> tuple:
        return 0.0, 0.0

    def step(state: tuple, item: kspjax.Item, problem: kspjax.Problem) -> tuple:
        values, weights = state
        sampling = item.time < problem.first(sample_fraction)
        take = ~sampling & (item.value * weights > markup * values * item.weight)
        values += jnp.where(sampling, item.value, 0)
        weights += jnp.where(sampling, item.weight, 0)
        return (values, weights), take

    return kspjax.Rule(init, step)
