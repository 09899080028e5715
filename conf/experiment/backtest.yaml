# @package _global_
defaults:
  - override /instance: file

experiment:
  _target_: kspjax.experiments.backtest.run

period: null  # that one instance.capacity covers: 5min, 1h, 1d, 1w, 1mo; without instance.time, rows
rivals: false  # add pacer and every published rule that applies
decisions: null  # write each row's answers to decisions.csv; null does so up to 200,000 rows
time_limit: 20  # seconds for all the optima together, after which the rest are brackets
