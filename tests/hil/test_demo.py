"""The demo's plan and its care for files. tests/test_wheel.py runs it from end to end."""

from porewave_hil._demo import demo_plan, demo_site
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
