# One pick. Trusts predictions of the values until one is far off.
# It needs the feature `prediction`, from `instance.features=[prediction]` or `prediction_error=0.2`.
_target_: kspjax.algorithms.learned_dynkin
wait: 0.313  # the part of the horizon before which no record is taken
tolerance: 0.646  # the relative error at which it stops trusting the predictions
