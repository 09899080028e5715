# For one pick among values of a known range, as in instance=uniform_values.
_target_: kspjax.algorithms.gilbert_mosteller
highest: 1.0  # values are taken to be uniform from 0 to this
