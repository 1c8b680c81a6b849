import pytest

from jaxsphere.io import read_directions


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, *args, **options):
        path = tmp_path / "synthetic.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_directions(path, *args, **options)

    return write_and_read
