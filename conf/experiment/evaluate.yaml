# @package _global_
# Score rules against the optimum, over many random orders.
defaults:
  - /fresh

experiment:
  _target_: kspjax.experiments.evaluate.run

orders: null  # how many random orders, or all for the exact mean; null is 10,000, fewer for large n
precision: null  # in place of orders: run until the share's 95% interval is this narrow
rivals: false  # true adds the built-in rules that apply
own_order: null  # also replay the listed order and write decisions.csv; null does so for tables
item_probabilities: true  # count how often each item is taken
order_values: false  # also keep each order's value, in items.npz; not with orders=all
shuffle: composed  # how orders are drawn; independent is slower; not with orders=all or fresh=true
times: uniform  # the arrival times, for rules that read item.elapsed: uniform draws, or even
hide_n: false  # true withholds n, so that a rule that uses it raises
time_limit: 10  # seconds for each optimum, after which it is a bracket
chunk_size: null  # the most orders in one compiled call; it changes no result
