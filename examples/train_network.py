"""Trains both networks from random weights: `python -m examples.train_network [seed]`."""

import sys
import time
from typing import Any

import kspjax
from examples.network import knapsack_network, random_layers, rank_network
from examples.optimal_policy import optimal_policy
from kspjax import algorithms, theory
from kspjax.instances import Distribution, distribution

# Most random networks take the first item or none, and no small change helps: hence many starts.
SEARCH: dict[str, Any] = {"starts": 511, "steps": 200, "population": 32, "search_orders": 256}


def trained(start: kspjax.Algorithm, on: Distribution, seed: int) -> kspjax.Algorithm:
    wall, cpu = time.perf_counter(), time.process_time()
    tuning = kspjax.tune(start, on, **SEARCH, orders=1024, seed=seed)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"\n{start.name} trained in {wall:.0f} s, or {cpu:.0f} s of CPU time")
    return tuning.algorithm


def on_ranks(seed: int) -> None:
    best_of_100 = distribution("top_k", n=100, k=1)
    network = trained(rank_network(layers=random_layers(4, seed)), best_of_100, seed)
    print(kspjax.evaluate(network, best_of_100, orders=1_000_000, seed=seed))
    best = theory.rank_probabilities("optimal_ordinal", k=1, n=100)[0]
    print(f"The classical rule's exact share, with its best sample size, is {best:.4f}")


def on_knapsacks(seed: int) -> None:
    knapsacks = distribution("uncorrelated", n=50)
    network = trained(knapsack_network(layers=random_layers(5, seed)), knapsacks, seed)
    rules = [network, algorithms.resolve(), optimal_policy(50)]
    results = kspjax.evaluate(rules, knapsacks, orders=100_000, seed=seed, time_limit=60)
    print(results)
    for other in results[1:]:
        mean, low, high = results[0].minus(other)
        print(f"network minus {other.algorithm}: {mean:+.4f} ({low:+.4f} to {high:+.4f})")


if __name__ == "__main__":
    given_seed = int(sys.argv[1]) if len(sys.argv) > 1 else 0
    on_ranks(given_seed)
    on_knapsacks(given_seed)
