# Graphic matroids. Each vertex picks one of its edges. Guarantee 2e.
_target_: kspjax.algorithms.korula_pal
sample_fraction: 0.36787944117144233  # the probability with which each item is in the sample
