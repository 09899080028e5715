# Any weights. Demands more value per weight as the budget fills.
_target_: kspjax.algorithms.zhou
min_density: null  # the lowest value per weight; null reads it off the instance, which is hindsight
max_density: null  # the highest value per weight; null reads it off the instance too
