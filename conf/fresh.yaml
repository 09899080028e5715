# @package _global_
fresh: false  # draw a new instance of the generator's family for each order
