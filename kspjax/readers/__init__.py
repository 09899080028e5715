"""From bytes to tables to instances. `kspjax.instances` has the public names."""
