# Any weights. The paper's knapsack rule. Guarantee 10e.
# The guarantee holds as n grows.
# Its weight limits and capacities are fractions of the capacity.
_target_: kspjax.algorithms.babaioff
base: 3  # the classes have k = 1, base, base^2, ... picks
classes: 4  # how many classes there are
class_sizes: null  # the k of each class, such as [1,2,5], in place of base and classes
weight_limits: null  # the heaviest item of each class; null is 1/k
probabilities: null  # one for each class and, last, the density branch; null is equal
sample_fraction: 0.36787944117144233  # the fraction of the items that a class only watches: 1/e
inner: virtual  # the k-secretary rule that each class runs
heavy_items: ignore  # or veto, which is the paper's literal text and has no guarantee
density_sample: 0.5  # the fraction of the items that the density branch only watches
density_capacity: 0.5  # the capacity that its threshold fills with the sample's items
density_weight_limit: null  # its heaviest item; null is 1/(base * largest k), which is 1/81
