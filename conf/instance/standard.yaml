# Three generated instances of different kinds.
# A k-secretary rule runs on those of equal weights alone.
_target_: kspjax.experiments.inputs.one_of_each
families: [uncorrelated, strongly_correlated, equal_weights]  # the generators, which give one instance each
n: 500  # the number of items in each
seed: 0  # draws the items
fractional: false  # true lets a rule take any part of an item
