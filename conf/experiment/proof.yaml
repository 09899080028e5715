# @package _global_
# Check each step of the proof of guarded's guarantee on small instances.
defaults:
  - override /algorithm: guarded
  - override /instance: null

experiment:
  _target_: kspjax.experiments.proof.run

n: 7  # the number of items, 7 or 8; every order and every coin is listed
count: 60  # random instances, beside those of instance=hard
