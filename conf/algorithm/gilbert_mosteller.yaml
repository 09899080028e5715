# One pick among values that are uniform on a known range. No guarantee.
# `instance=uniform_values` has such values.
_target_: kspjax.algorithms.gilbert_mosteller
highest: 1.0  # values are taken to be uniform from 0 to this
