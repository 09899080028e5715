_target_: kspjax.algorithms.patient
caution: 0.5  # from 0, which is resolve, to 1: earns less on ordinary items, loses less on the worst
