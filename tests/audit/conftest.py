import pytest

from geicheck._referee import solve


@pytest.fixture(scope="package")
def bde():
    return solve("bde")
