"""Rules at parameters that a search found."""

from kspjax.algorithms.babaioff import babaioff
from kspjax.algorithms.guarded import guarded
from kspjax.core.algorithm import Algorithm
from kspjax.core.types import Parameter
from kspjax.theory.guarded import Parameters

# kspjax experiment=minimax algorithm.base=2 algorithm.classes=2 rounds=6 generations=20, rounded
_MINIMAX: dict[str, Parameter] = {
    "name": "babaioff_minimax",
    "base": 2,
    "classes": 2,
    "weight_limits": (1.0, 0.792),
    "probabilities": (0.6, 0.026, 0.374),
    "sample_fraction": 0.37,
    "density_sample": 0.345,
    "density_capacity": 0.483,
    "density_weight_limit": 0.543,
}


def babaioff_minimax(**changes: Parameter) -> Algorithm:
    """Run `babaioff` with parameters that were tuned against an adversary.

    This is a rule for any weights. It has the two classes k = 1 and k = 2, and its other parameters
    are those that `kspjax.minimax` found, rounded. It mostly follows one of two branches: the
    classical secretary rule with probability 0.6, or the density branch, on items of up to 0.54 of
    the capacity, with probability 0.37.

    Args:
        **changes: any parameters of `babaioff`, which replace the tuned values.

    Returns:
        The rule with these parameters, as a `kspjax.Algorithm`.

    Guarantee:
        None. Its worst ratio found, in docs/findings/frontier.md, is a measurement.

    References:
        This project, from the rule of Babaioff, Immorlica, Kempe and Kleinberg, "A Knapsack
        Secretary Problem with Applications", 2007.
    """
    return babaioff(**_MINIMAX | changes)


# By the floor on the ordinary share, from `python -m benchmarks guarded_curve`, rounded.
_GUARDED = {
    0: Parameters(0.631, 0.645, 0.13, 0.993),
    0.7: Parameters(0.604, 0.628, 0.495, 0.956),
    0.75: Parameters(0.574, 0.606, 0.494, 0.937),
    0.8: Parameters(0.513, 0.555, 0.365, 0.907),
    0.82: Parameters(0.482, 0.536, 0.331, 0.89),
    0.86: Parameters(0.408, 0.483, 0.41, 0.94),
    0.9: Parameters(0.367, 0.295, 0.211, 0.972),
}


def guarded_by_floor() -> list[Algorithm]:
    """The settings of `guarded` with the best guarantee found for each of several shares."""
    return [
        guarded(name=f"guarded for floor {floor:g}", **parameters._asdict())
        for floor, parameters in _GUARDED.items()
    ]
