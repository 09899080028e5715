# Any weights. Paces the budget by a distribution that it is told.
_target_: kspjax.algorithms.lueker
distribution: null  # a generator's name, {family: uncorrelated, max_weight: 50} or {values: [...], weights: [...]}; null is the run's own, with fresh=true
pace: 1.0  # above 1 it spends sooner
