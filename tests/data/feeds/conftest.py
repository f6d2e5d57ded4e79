import pytest

from tests.data.feeds.sites import fed_site


@pytest.fixture
def site(tmp_path, monkeypatch):
    yield from fed_site(tmp_path, monkeypatch)
