# One of several rules, drawn before the first arrival.
_target_: kspjax.algorithms.mixture
parts:  # the rules, by name
  klimm: {_target_: kspjax.algorithms.klimm}
  resolve: {_target_: kspjax.algorithms.resolve}
probabilities: null  # one for each part; null is equal
