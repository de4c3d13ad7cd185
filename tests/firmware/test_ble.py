import os

import pytest

from tests.firmware.scripts import run_script


def test_the_link_serves_and_advertises_again_on_the_real_aioble(tmp_path):
    folder = os.environ.get("POREWAVE_AIOBLE")
    if not folder:
        pytest.skip("name the folder that holds micropython-lib's aioble in POREWAVE_AIOBLE")
    assert run_script("real_aioble.py", folder, tmp_path) == "ok\n"
