import bz2

import pytest
from support import TEXT


@pytest.fixture(scope="session")
def packed():
    """TEXT in one stream of ten blocks."""
    return bz2.compress(TEXT, 1)


@pytest.fixture
def path(tmp_path, packed):
    path = tmp_path / "text.bz2"
    path.write_bytes(packed)
    return path
