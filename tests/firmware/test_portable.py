from pathlib import Path

import porewave_firmware
import porewave_shared
from porewave_hil._runtimes import cross_compile


def test_every_module_compiles_for_the_rp2040(tmp_path):
    folders = [Path(package.__path__[0]) for package in (porewave_firmware, porewave_shared)]
    sources = [source for folder in folders for source in folder.rglob("*.py")]
    assert len(sources) > 20
    for source in sources:
        cross_compile(source, tmp_path / f"{source.stem}.mpy", "armv6m")
    armv6m = 4
    assert (tmp_path / "kernels.mpy").read_bytes()[2] >> 2 & 15 == armv6m
