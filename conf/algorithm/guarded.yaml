# Any values have a guarantee, which the results show.
_target_: kspjax.algorithms.guarded
switch_fraction: 0.55  # of the arrivals, after which it stops waiting for a record
sample_part: 0.59  # of those, that it only watches
ramp_height: 0.4  # of the capacity, that resolve gains by the end if no record came
ramp_start: 0.9  # of the arrivals, after which that gain begins
