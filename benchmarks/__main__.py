"""python -m benchmarks [PART ...], from the checkout. `PARTS` has the names.

Needs a C compiler.
"""

import sys

import jax

from benchmarks import (
    adversary,
    backtests,
    bidding,
    budgets,
    coverage,
    devices,
    distributions,
    estimates,
    guarded_attack,
    guarded_curve,
    live,
    matroids,
    patient_minimax,
    resources,
    rivals,
    safety,
    scaling,
    speed,
    worst_ratios,
)

PARTS = {
    "speed": speed,
    "devices": devices,
    "scaling": scaling,
    "resources": resources,
    "live": live,
    "coverage": coverage,
    "distributions": distributions,
    "backtests": backtests,
    "estimates": estimates,
    "bidding": bidding,
    "budgets": budgets,
    "matroids": matroids,
    "worst_ratios": worst_ratios,
    "adversary": adversary,
    "safety": safety,
    "patient_minimax": patient_minimax,
    "guarded_curve": guarded_curve,
    "guarded_attack": guarded_attack,
}

if unknown := set(sys.argv[1:]) - PARTS.keys():
    sys.exit(f"unknown benchmark {unknown.pop()}; choose from {', '.join(PARTS)}")
print(f"jax {jax.__version__} on {jax.devices()[0].device_kind}; {rivals.CORES} CPU cores")
for name in sys.argv[1:] or PARTS:
    header = PARTS[name].HEADER
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in PARTS[name].rows():
        print(f"| {' | '.join(row)} |", flush=True)
