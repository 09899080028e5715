# Transversal, graphic and laminar matroids. Guarantees e, 4 and 5.20.
_target_: kspjax.algorithms.forbidden_sets
sample_fraction: null  # an item's chance to be sampled; null is 1/e if transversal, 1/2 if graphic, 1/sqrt(3) if laminar
