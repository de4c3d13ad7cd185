"""The main job from end to end."""

import json

import numpy as np
import pandas as pd
from scipy.interpolate import griddata

from porewave_hil import runtimes
from porewave_hil.demo import demo_plan, demo_site
from porewave_shared import plan


def test_the_plan_visits_every_ray_of_the_site_once():
    site = demo_site()
    stored = plan.decode(plan.encode(demo_plan(site)))
    stations = [plan.station(stored, index) for index in range(plan.count_stations(stored))]
    rays = [
        (station.source_mm / 1000, (station.string_mm + stored.offsets_mm[channel - 1]) / 1000)
        for station in stations
        for channel in plan.channels(station.channels)
    ]
    assert len(rays) == 45 * 43
    assert sorted(rays) == [(a, b) for a in site.sources_m[:, 1] for b in site.receivers_m[:, 1]]


def test_the_demo_spares_field_data_under_its_own_names(cli, tmp_path):
    (tmp_path / "survey.sqlite").write_text("a week's work")
    assert "survey.sqlite is not from an earlier demo" in cli("demo", "-o", tmp_path, status=2).err
    assert (tmp_path / "survey.sqlite").read_text() == "a week's work"


def test_the_demo_maps_its_site_over_the_results_of_an_earlier_run(cli, tmp_path):
    names = ["report.html", "section.csv", "section.nc", "summary.json", "truth.csv"]
    names += ["survey.sqlite", "picks.csv", "tests.csv"]
    for name in [*names, "notes.txt"]:
        (tmp_path / name).write_text("earlier")
    (tmp_path / "summary.json").write_text('{"site_seed": 1}')

    cli("demo", "-o", tmp_path)

    assert all((tmp_path / name).read_bytes() != b"earlier" for name in names)
    assert (tmp_path / "notes.txt").read_text() == "earlier"
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["firmware_runtime"] == runtimes.choose(None)
    assert summary["dv_predicts_k"] is True
    assert pd.read_csv(tmp_path / "picks.csv")["time_s"].count() > 0.98 * 3870
    section, truth = (pd.read_csv(tmp_path / name) for name in ("section.csv", "truth.csv"))
    mapped = griddata(section[["x_m", "z_m"]], section["log10_k"], truth[["x_m", "z_m"]])
    assert np.sqrt(np.mean((mapped - truth["log10_k"].to_numpy()) ** 2)) < 0.5
