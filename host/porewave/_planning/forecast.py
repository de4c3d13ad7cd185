"""What a plan will take of time, memory and storage, and whether it can work at all."""

import math
from dataclasses import dataclass

from porewave._base.errors import InputError
from porewave_shared import entries
from porewave_shared import layout as layouts
from porewave_shared import plan as plans
from porewave_shared.coil import Coil
from porewave_shared.holes import position_m
from porewave_shared.layout import Layout
from porewave_shared.plan import Plan, Tone

FASTEST_ROCK_M_S = 7000.0


@dataclass(frozen=True)
class Hardware:
    """What a board offers a plan."""

    inputs: int
    bits: int
    arena_bytes: int
    samples_per_s: float
    store_bytes: int


BOARDS = {
    "pico": Hardware(1, 12, layouts.ARENA_BYTES, 400e3, 1200 << 10),
    "pico-w": Hardware(1, 12, layouts.ARENA_BYTES, 400e3, 640 << 10),
    "twin": Hardware(4, 12, layouts.ARENA_BYTES, 400e3, 31 << 20),
}


@dataclass(frozen=True)
class Forecast:
    stations: int
    traces: int
    records: int
    firing_s: float
    memory_bytes: int
    storage_bytes: int
    slowest_m_s: float
    """The lowest velocity at which the longest ray still arrives inside the window."""
    notes: tuple[str, ...]


def forecast(plan: Plan, hardware: Hardware, coil: Coil) -> Forecast:
    """Raises InputError if the plan cannot work."""
    fitted = [_fit(plan, tone, hardware, coil) for tone in plan.tones]
    firing_s = storage_bytes = 0.0
    for leg in plan.legs:
        for tone, layout in zip(plan.tones, fitted, strict=True):
            for group in layout.groups(leg.channels):
                storage_bytes += leg.stations * (layout.record_bytes(len(group)) + entries.OVERHEAD)
                firing_s += leg.stations * _firing_s(tone, layout, coil)
    if storage_bytes > hardware.store_bytes:
        raise InputError(
            f"the records take {storage_bytes / 1e6:.3g} MB, and the store holds "
            f"{hardware.store_bytes / 1e6:.3g} MB. Fit an SD card, shorten the window "
            "or split the plan."
        )
    heard = sum(leg.stations * leg.channels.bit_count() for leg in plan.legs)
    return Forecast(
        stations=plans.count_stations(plan),
        traces=heard * len(plan.tones),
        records=sum(layout.count_records(plan) for layout in fitted),
        firing_s=firing_s,
        memory_bytes=max(layout.arena_bytes for layout in fitted),
        storage_bytes=int(storage_bytes),
        slowest_m_s=_slowest_m_s(plan),
        notes=tuple(
            f"at {tone.frequency_mhz / 1000:g} Hz a stack does not fit the memory whole, so each "
            f"shot is fired {layout.passes} times over"
            for tone, layout in zip(plan.tones, fitted, strict=True)
            if layout.passes > 1
        ),
    )


def _fit(plan: Plan, tone: Tone, hardware: Hardware, coil: Coil) -> Layout:
    at = f"at {tone.frequency_mhz / 1000:g} Hz"
    if tone.current_ma > coil.max_current_ma:
        raise InputError(
            f"{at} the plan asks for {tone.current_ma / 1000:g} A, and the source takes "
            f"{coil.max_current_ma / 1000:g} A at most. Lower current_a."
        )
    try:
        layout = Layout(plan, tone, hardware.inputs, hardware.bits, hardware.arena_bytes)
    except ValueError as error:
        raise InputError(f"{at} {error}") from error
    rate = tone.frequency_mhz / 1000 * tone.samples_per_cycle * (layout.width + 1)
    if rate > hardware.samples_per_s:
        raise InputError(
            f"{at} the converter would need {rate / 1000:.0f} kS/s, and has "
            f"{hardware.samples_per_s / 1000:.0f}. Lower the frequency or samples_per_cycle."
        )
    return layout


def _firing_s(tone: Tone, layout: Layout, coil: Coil) -> float:
    periods = 0
    for stacks in (tone.stacks, layout.monitor_stacks * layout.monitor_apart):
        while stacks:
            burst = layouts.burst_periods(tone, stacks, coil)
            periods, stacks = periods + burst, stacks - burst + tone.warm_up
    return layout.passes * periods * layouts.period_ms(tone) / 1000


def _slowest_m_s(plan: Plan) -> float:
    # Distance is convex along straight holes, so the longest ray is at the end of a leg.
    longest_m = max(
        math.dist(
            position_m(plan.source_hole, leg.source_mm + i * leg.source_step_mm),
            position_m(
                plan.receiver_hole,
                leg.string_mm + i * leg.string_step_mm + plan.offsets_mm[channel - 1],
            ),
        )
        for leg in plan.legs
        for i in (0, leg.stations - 1)
        for channel in plans.channels(leg.channels)
    )
    end_s = min(
        (tone.window_start + tone.window_chips) * tone.cycles / tone.frequency_mhz * 1000
        for tone in plan.tones
    )
    if longest_m > FASTEST_ROCK_M_S * end_s:
        raise InputError(
            f"the window closes after {end_s:.3g} s, before any rock could carry the wave along "
            f"the longest ray, of {longest_m:.4g} m. Lengthen window_s."
        )
    return longest_m / end_s if longest_m else 0.0
