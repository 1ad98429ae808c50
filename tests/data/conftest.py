import pytest

from mcstudy._data import read_observations


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as if they were the user's file."""

    def read_content(content, **options):
        path = tmp_path / "sample.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_observations(path, **options)

    return read_content
