# Any weights. Picks one heavy item, or packs light ones. Guarantee 8.06.
# The guarantee holds as n grows.
_target_: kspjax.algorithms.kesselheim
heavy_probability: 0.337607023415402  # the chance that it picks one heavy item: 1/(1 + 16/(3e))
heavy_sample: 0.36787944117144233  # the fraction that it watches before that pick: 1/e
sample_fraction: 0.6666666666666666  # the fraction that it watches before it packs light items
