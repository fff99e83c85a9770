import pytest

from files import scratch_folder  # noqa: F401
from serving import TINY, serving


@pytest.fixture
def client():
    with serving() as client:
        yield client


@pytest.fixture
def tiny(client):
    """A page that has read a table of two teachers and four students."""
    client.upload("tiny.csv", TINY)
    return client
