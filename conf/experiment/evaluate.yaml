# @package _global_
defaults:
  - /fresh

experiment:
  _target_: kspjax.experiments.evaluate.run

orders: null  # a number, or all for the exact expectation; null is 10,000, fewer for large n
precision: null  # in place of orders: run until the share's 95% interval is this narrow
rivals: false  # add every built-in rule that applies
own_order: null  # also replay the listed order and write decisions.csv; null does so for tables
item_probabilities: true
order_values: false  # also keep each order's value, in items.npz; not with orders=all
shuffle: composed  # or independent, which is slower; not with orders=all or fresh=true
times: uniform  # of arrival, for rules that read item.elapsed; or even
hide_n: false  # a rule that uses n then raises
time_limit: 10  # seconds for each optimum, after which it is a bracket
chunk_size: null  # most orders in one compiled call; changes no result
