import bz2
import sys

import once_cells
import pytest
from support import TEXT


@pytest.fixture(scope="session", autouse=sys.platform == "linux")
def no_test_fills_a_once_cell():
    """The import must fill every cell that any call uses, or a `fork` could find one locked."""
    after_import = once_cells.read()
    assert after_import
    yield
    assert [cell for cell, value in once_cells.read().items() if value != after_import[cell]] == []


@pytest.fixture(scope="session")
def packed():
    """TEXT in one stream of ten blocks."""
    return bz2.compress(TEXT, 1)


@pytest.fixture
def path(tmp_path, packed):
    path = tmp_path / "text.bz2"
    path.write_bytes(packed)
    return path
