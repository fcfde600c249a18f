import pytest


@pytest.fixture
def write(tmp_path):
    """Save text or bytes in a file, and return its path."""

    def save(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
