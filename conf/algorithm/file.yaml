# A rule with its parameters from a file, such as a tuned.yaml.
_target_: kspjax.load_algorithm
path: ???  # the file, as experiment=tune or save_algorithm wrote it
