# @package _global_
defaults:
  - override /instance: file

experiment:
  _target_: kspjax.experiments.backtest.run

period: null  # that one instance.capacity covers: 5min, 1h, 1d, 1w, 1mo; without instance.time, rows
period_start: null  # when periods begin, such as '06:00', Sunday, 25, April 6 or 2024-03-04
carry_over: false  # whether what a period leaves joins the next; or the most that may
spent: null  # by the first period that is scored, before its first offer
set_capacity: null  # from a time or a row on, such as {2024-03-15:30} or [[2024-03-15T12:00,30]]
rivals: false  # add pacer and every built-in rule that applies
decisions: null  # write each row's answers to decisions.csv; null does so up to 200,000 rows
time_limit: 20  # seconds for all the optima together, after which the rest are brackets
