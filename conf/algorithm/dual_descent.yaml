# Any weights. Takes what beats a price that it adapts. No guarantee.
_target_: kspjax.algorithms.dual_descent
step_size: 1.0  # how fast the price moves; it is divided by sqrt(n)
initial_price: 1.0  # the first price, in units of the overall density so far
