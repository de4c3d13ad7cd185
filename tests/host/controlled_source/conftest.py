import pytest


@pytest.fixture
def empymod(monkeypatch):
    """empymod as plain Python: for a few responses, that is far quicker than compiling it."""
    module = pytest.importorskip("empymod")
    for name in ("wavenumber", "greenfct", "reflections", "fields"):
        kernel = getattr(module.kernel, name)
        monkeypatch.setattr(module.kernel, name, getattr(kernel, "py_func", kernel))
    return module
