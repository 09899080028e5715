# @package _global_
# Build one HTML page from stored runs and sweeps.
defaults:
  - override /algorithm: null
  - override /instance: null

experiment:
  _target_: kspjax.experiments.report.run
  recorded: false

runs: ???  # a run or sweep directory, a glob, or a list of them
