# Any weights. This project's rule with a guarantee: 6.03, not refereed.
# Other values of its parameters have a guarantee too, which the results show.
_target_: kspjax.algorithms.guarded
switch_fraction: 0.55  # the fraction of the items after which it stops waiting for a record
sample_part: 0.59  # the part of that wait in which it only watches
ramp_height: 0.4  # the part of the capacity that resolve gains by the end, if no record came
ramp_start: 0.9  # the fraction of the items after which that gain begins
