import pytest

from kspjax.instances import read_instances


@pytest.fixture
def read(tmp_path):
    """Save text or bytes under a name that gives no format away, and read its one instance."""

    def save_and_read(content, **options):
        file = tmp_path / "offers, é=[1]"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        (instance,) = read_instances(file, **{"capacity": 100, **options})
        return instance

    return save_and_read
