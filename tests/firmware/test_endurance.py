import subprocess
import sys
from pathlib import Path

import pytest

from tests.firmware.scripts import run_script

HERE = Path(__file__).parent


def test_a_cut_at_any_flash_operation_loses_and_doubles_nothing():
    operations, cuts = map(int, run_script("cut_run.py", 3, heap="2M").split())
    assert cuts == 3 * operations > 200


@pytest.mark.parametrize("runtime", ["micropython", "cpython"])
def test_damaged_plans_and_records_are_refused_or_harmless(runtime, tmp_path):
    arguments = HERE.parent / "fixtures", tmp_path, 4000 if runtime == "micropython" else 1500
    if runtime == "micropython":
        printed = run_script("fuzz_formats.py", *arguments)
    else:
        command = [sys.executable, HERE / "fuzz_formats.py", *map(str, arguments)]
        printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    plans, runs, records = map(int, printed.split())
    assert 200 < plans < 0.8 * arguments[2]
    assert 200 < records < 0.8 * arguments[2]
    assert runs > 10


def test_ten_thousand_shots_leave_the_heap_where_it_was(micropython, tmp_path):
    script = (HERE / "many_shots.py").read_text()
    start = f"sys.path.append({str(HERE)!r})\nsys.argv.extend(({str(tmp_path)!r}, 10000))\n"
    before, after = map(int, micropython(start + script).split())
    assert abs(after - before) < 1024
