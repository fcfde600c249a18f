import shutil

import pytest

from tests.release_1_1.support import DATA, unpacked


@pytest.fixture
def files(tmp_path, monkeypatch):
    """Work in a copy of the files that 1.1 read and wrote, with its result store."""
    shutil.copytree(DATA / "files", tmp_path, dirs_exist_ok=True)
    (tmp_path / "store.db").write_bytes(unpacked("store.db"))
    monkeypatch.chdir(tmp_path)
    return tmp_path
