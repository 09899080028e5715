# @package _global_
# Search for a rule's worst instance.
# Given an instance, such as `instance=hat`, it keeps the items and limits and searches the values.
defaults:
  - override /algorithm: babaioff
  - override /instance: null

experiment:
  _target_: kspjax.experiments.adversary.run

n: 200  # the number of items
small_n: 24  # each smaller n up to this one gets a short search too; 0 is none
k: 3  # the picks of a k-secretary rule; a rule that is made for one pick gets 1
budgets: 1  # the number of budgets
fractional: false  # true breeds items of which any part may be taken
max_error: null  # the most that a prediction may be off, as a part of the value
value_range: null  # keeps the values in a range, such as [1,10]; with any range the capacity is 1
weight_range: null  # keeps the weights in a range, such as [0,0.05], as parts of the capacity
density_range: null  # keeps value over weight in a range, such as [1,20]
times: uniform  # the arrival times, for rules that read item.elapsed: uniform draws, or even
hide_n: false  # true withholds n, so that a rule that uses it raises
library: true  # start from instance=hard too; false starts from random instances alone
restarts: 4  # independent searches
generations: 50  # rounds of breeding in each search
population: 48  # new candidates in each generation
search_orders: 1024  # orders for a candidate that does well on the first quarter of them
orders: 1000000  # fresh orders that confirm the winner; null takes fewer above n=500
