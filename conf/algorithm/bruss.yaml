_target_: kspjax.algorithms.bruss
wait: 0.36787944117144233  # 1/e of the horizon
