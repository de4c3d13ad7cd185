"""Running a script of this folder on real MicroPython."""

import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

HERE = Path(__file__).parent


def run_script(name, *arguments, heap="4M"):
    program = shutil.which("micropython", path=sysconfig.get_path("scripts"))
    if program is None:
        pytest.skip("there is no MicroPython wheel for this platform")
    path = os.pathsep.join(str(HERE.parents[1] / folder) for folder in ("shared", "firmware"))
    command = [program, "-X", f"heapsize={heap}", HERE / name, *map(str, arguments)]
    result = subprocess.run(
        command, env={"MICROPYPATH": path}, capture_output=True, text=True, timeout=300
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout
