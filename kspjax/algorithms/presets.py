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
    """`babaioff` tuned against an adversary. It has no guarantee."""
    return babaioff(**_MINIMAX | changes)


# By the floor on the ordinary share, from `python -m benchmarks guarded_curve`, rounded.
_GUARDED = {
    0.825: Parameters(0.487, 0.541, 0.321, 0.884),
}


def guarded_by_floor() -> list[Algorithm]:
    """The settings of `guarded` with the best guarantee found for each of several shares."""
    return [
        guarded(name=f"guarded for floor {floor:g}", **parameters._asdict())
        for floor, parameters in _GUARDED.items()
    ]
