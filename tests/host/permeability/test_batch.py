import pandas as pd
import pytest

from porewave_hil._rock.site import random_site
from porewave_hil._rock.tables import packer_tests, picks_table


@pytest.fixture
def panels(tmp_path):
    site = random_site(2, 1.5)
    picks = picks_table(site).drop(columns="amplitude")
    picks[picks.index % 3 == 0].to_csv(tmp_path / "picks.csv", index=False)
    picks[:4].to_csv(tmp_path / "few.csv", index=False)
    packer_tests(site).to_csv(tmp_path / "tests.csv", index=False)
    (tmp_path / "panels.csv").write_text(
        "name,picks,tests\nthin,few.csv,\nA-B,picks.csv,tests.csv\n"
    )
    return tmp_path / "panels.csv"


def test_a_cluster_gives_the_serial_result_and_one_bad_panel_stops_no_other(cli, panels, tmp_path):
    distributed = pytest.importorskip("distributed")
    assert "1 of 2 panels failed" in cli("batch", panels, "-o", tmp_path / "serial", status=2).err
    with distributed.LocalCluster(
        n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        cli(
            "batch",
            panels,
            "-o",
            tmp_path / "dask",
            "--scheduler",
            cluster.scheduler_address,
            status=2,
        )
    for name in ("outcomes.csv", "A-B/section.csv", "A-B/summary.json"):
        assert (tmp_path / "serial" / name).read_bytes() == (tmp_path / "dask" / name).read_bytes()
    assert pd.read_csv(tmp_path / "serial" / "outcomes.csv").failed.tolist() == [True, False]


def test_a_name_cannot_leave_the_folder(cli, panels, tmp_path):
    panels.write_text("name,picks\n../up,picks.csv\n")
    assert "cannot name a folder" in cli("batch", panels, "-o", tmp_path / "out", status=2).err
