"""Live use stays on the CPU."""

import pytest

from tests.engine.test_invariance import run_python

ON_ANOTHER_DEFAULT = """
import json, jax

default = jax.devices()[1]  # stands for a GPU
jax.config.update("jax_default_device", default)
import kspjax
from tests import support

with support.devices_compiled_for() as used:
    for name in "resolve", "pacer", "kleinberg", "patient":
        selector = kspjax.Selector(getattr(kspjax.algorithms, name)(), capacity=4, period=3)
        [selector.offer(3, 2) for _ in range(4)], selector.bid(3)
        assert not any(default in each.devices() for each in jax.live_arrays()), name
print(json.dumps(sorted(device.id for device in used)))
"""


@pytest.mark.slow
def test_a_selector_leaves_the_default_device_alone():
    assert run_python(ON_ANOTHER_DEFAULT, JAX_NUM_CPU_DEVICES="2", JAX_PLATFORMS="cpu") == [0]
