# @package _global_
# Replay a timed log of offers, with a budget for each period.
defaults:
  - override /instance: file

experiment:
  _target_: kspjax.experiments.backtest.run

period: null  # what one instance.capacity covers, such as 5min, 1h, 1d, 1w or 1mo; or a number of rows
period_start: null  # when periods begin, such as '06:00', Sunday, 25, April 6 or 2024-03-04
carry_over: false  # true adds what a period leaves to the next; a number is the most that it adds
spent: null  # what the first scored period had spent before its first offer
set_capacity: null  # a new capacity from a time or a row on: {2024-03-15:30} or [[2024-03-15T12:00,30]]
rivals: false  # true adds pacer and the other built-in rules that apply
decisions: null  # write each row's answers to decisions.csv; null does so up to 200,000 rows
time_limit: 20  # seconds for all the optima together, after which the rest are brackets
