import pytest

from tests.host.link.bench import Bench


@pytest.fixture(autouse=True)
def _own_keys(tmp_path, monkeypatch):
    monkeypatch.setenv("POREWAVE_KEYS", str(tmp_path / "keys"))


@pytest.fixture
def bench(tmp_path, monkeypatch):
    return Bench(tmp_path / "tool").install(monkeypatch)


@pytest.fixture
def survey(tmp_path):
    return tmp_path / "site.survey"
