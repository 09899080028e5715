# One pick. Goes by the clock, and so needs no n. Guarantee e.
_target_: kspjax.algorithms.bruss
wait: 0.36787944117144233  # the fraction of the time for which it only watches: 1/e
