# @package _global_
defaults:
  - override /algorithm: guarded
  - override /instance: null

experiment:
  _target_: kspjax.experiments.proof.run

n: 7  # or 8; every order and every coin is listed
count: 60  # random instances, beside those of instance=hard
