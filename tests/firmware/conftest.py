import subprocess

import pytest

from porewave_hil import _runtimes as runtimes


@pytest.fixture
def micropython(tmp_path):
    """Run a script on real MicroPython, beside the compiled firmware, and return what it prints."""
    if not runtimes.has_micropython():
        pytest.skip("there is no MicroPython for this computer")

    def run(script, heap_bytes=runtimes.HEAP_BYTES):
        path = tmp_path / "script.py"
        path.write_text(f"import sys\nsys.path[:1] = [{runtimes.compiled().name!r}]\n{script}")
        command = [*runtimes.micropython(heap_bytes), str(path)]
        done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=600)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run
