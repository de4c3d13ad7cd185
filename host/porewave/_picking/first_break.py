"""First breaks of an impulsive source, guided by neighbouring traces.

Every window scales with the dominant period, so radar and seismic records need no settings.
Inside, times are in samples.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import ndimage
from scipy.spatial import KDTree

from porewave._base.arrays import Bools, Floats, Ints
from porewave._base.gathers import distances_m, gathers, positions_m
from porewave._base.progress import Progress, no_progress
from porewave._base.traces import Trace
from porewave._picking import first_break_onset as onset
from porewave._picking.first_break_path import follow

_FEWEST_SAMPLES = 16
_NEIGHBOURS = 8
_ALIKE = 0.7
_GUIDE_WEIGHT = 20.0
_OUT_OF_BOUNDS = -1e3


@dataclass(frozen=True)
class _Records:
    """Conditioned traces of one interval and length, and the samples that may hold a pick."""

    samples: Floats
    starts: Floats
    period: float
    noise_from: Ints
    low: Ints
    high: Ints


def pick_first_breaks(
    traces: Sequence[Trace],
    *,
    guide_s: Floats | None = None,
    window_s: tuple[float, float] = (0.0, np.inf),
    progress: Progress = no_progress,
) -> pd.DataFrame:
    """Pick each trace: `time_s`, its standard `error_s`, `amplitude`, and why it is `rejected`.

    `guide_s` holds times that are already known, and NaN elsewhere. They are kept, and draw their
    neighbours to the same arrival. No other pick falls outside `window_s`.
    """
    guide_s = np.full(len(traces), np.nan) if guide_s is None else guide_s
    picks = pd.DataFrame(np.nan, range(len(traces)), ["time_s", "error_s", "amplitude"])
    picks["rejected"] = [_fault(trace, window_s) for trace in traces]
    alike = defaultdict(list)
    for index in np.flatnonzero(picks["rejected"] == ""):
        alike[traces[index].interval_s, len(traces[index].samples)].append(index)
    done = 0
    for members in alike.values():

        def report(share: float, whole: float, done: int = done, size: int = len(members)) -> None:
            progress(done + size * share / whole, len(traces))

        found = _pick([traces[index] for index in members], guide_s[members], window_s, report)
        picks.loc[members] = found.set_axis(members)
        done += len(members)
    return picks


def _fault(trace: Trace, window_s: tuple[float, float]) -> str:
    if "rejected" in trace.headers:
        return str(trace.headers["rejected"])
    if len(trace.samples) < _FEWEST_SAMPLES:
        return "too few samples"
    if not np.isfinite(trace.samples).all():
        return "samples that are not numbers"
    if np.ptp(trace.samples) == 0:
        return "dead trace"
    end_s = trace.start_s + (len(trace.samples) - 4) * trace.interval_s
    if end_s < window_s[0] or trace.start_s > window_s[1]:
        return "recorded outside the time window"
    return ""


def _pick(
    traces: Sequence[Trace], guide_s: Floats, window_s: tuple[float, float], progress: Progress
) -> pd.DataFrame:
    interval_s = traces[0].interval_s
    raw = np.array([trace.samples for trace in traces], float)
    starts = np.array([trace.start_s for trace in traces]) / interval_s
    window = window_s[0] / interval_s, window_s[1] / interval_s
    guide = guide_s / interval_s - starts
    guided = (guide >= 0) & (guide < raw.shape[1])

    some = slice(None, None, 1 + len(raw) // 300)
    records = _prepare(raw, starts, _first_period(raw[some], starts[some], window), window)
    rough = np.zeros(len(raw), int)
    apart_m, sets = distances_m(traces), gathers(traces)
    for done, members in enumerate(sets):
        scores = np.array([_score(records, index) for index in members])
        for row in np.flatnonzero(guided[members]):
            away = np.abs(np.arange(raw.shape[1]) - guide[members[row]])
            scores[row] = -_GUIDE_WEIGHT * away / records.period
        rough[members] = follow(scores, starts[members], apart_m[members], records.period)
        progress(done, 2 * len(sets))

    own = np.array([_onset(records, index, at) for index, at in enumerate(rough)])
    own = np.where(guided, guide, own)
    signal_to_noise = np.array([_signal_to_noise(records, i, at) for i, at in enumerate(own)])
    weights = np.where(guided, _GUIDE_WEIGHT, 1 / (1 + (10 / signal_to_noise) ** 2))
    times, errors, support = np.zeros((3, len(raw)))
    for index, near in enumerate(_neighbours(traces, sets)):
        times[index], errors[index], support[index] = _agree(records, own, weights, index, near)
        progress(len(raw) + index, 2 * len(raw))
    times = np.where(guided, guide, np.clip(times, records.low, records.high))

    signal_to_noise = np.array([_signal_to_noise(records, i, at) for i, at in enumerate(times)])
    errors = np.sqrt(errors**2 + (records.period / (2 * signal_to_noise)) ** 2 + 1 / 12)
    errors = np.hypot(errors, records.period / 50)
    rejected = np.where(_lost(signal_to_noise, support) & ~guided, "no arrival above the noise", "")
    span = round(1.5 * records.period)
    picks = pd.DataFrame(
        {
            "time_s": (times + starts) * interval_s,
            "error_s": errors * interval_s,
            "amplitude": [
                np.ptp(onset.cut(row, round(at), span)) / 2
                for row, at in zip(raw, times, strict=True)
            ],
        }
    )
    picks.loc[rejected != ""] = np.nan
    return picks.assign(rejected=rejected)


def _lost(signal_to_noise: Floats, support: Floats) -> Bools:
    """Noise alone has rises, but they are low, and unlike those of the traces beside them."""
    return (signal_to_noise < 2) | ((signal_to_noise < 5) & (support < 0.5))


def _first_period(raw: Floats, starts: Floats, window: tuple[float, float]) -> float:
    """The period of the first arrivals, which later and stronger waves need not share."""
    period = onset.dominant_period(raw)
    for _ in range(2):
        records = _prepare(raw, starts, period, window)
        span = round(3 * period)
        taper = np.sin(np.linspace(0, np.pi, span)) ** 2
        arrivals = [
            taper * onset.cut(row, int(_score(records, index).argmax() - period / 2), span)
            for index, row in enumerate(records.samples)
        ]
        period = onset.dominant_period(np.pad(arrivals, ((0, 0), (span, span))))
    return period


def _prepare(raw: Floats, starts: Floats, period: float, window: tuple[float, float]) -> _Records:
    samples = onset.condition(raw, period)
    last = raw.shape[1] - 3
    quiet = _crosstalk_end(samples, starts, period)
    low = np.clip(np.ceil(max(window[0], quiet) - starts), 0, last).astype(int)
    high = np.clip(window[1] - starts, low, last).astype(int)
    noise_from = np.clip(quiet - starts, 0, low).astype(int)
    return _Records(samples, starts, period, noise_from, low, high)


def _crosstalk_end(samples: Floats, starts: Floats, period: float) -> float:
    """When a burst that most traces show at the shot has died away, or -inf if there is none."""
    span = samples.shape[1]
    from_shot = [onset.cut(row, round(-at), span) for row, at in zip(samples, starts, strict=True)]
    width = max(2, round(period / 2))
    level = np.median(ndimage.maximum_filter1d(np.abs(from_shot), width, axis=1), axis=0)
    if len(samples) < 3 or starts.min() > period:
        return -np.inf
    burst = int(level[:width].argmax())
    # Only a lull that a larger or equal wave follows can lie between crosstalk and arrival.
    lull = level[burst : max(burst + 1, int(np.flatnonzero(level >= level[burst] / 3)[-1]))]
    if level[burst] < max(4 * lull.min(), onset.FLOOR / 2):
        return -np.inf
    return burst + int(np.argmax(lull <= max(1.5 * lull.min(), level[burst] / 8)))


def _score(records: _Records, index: int) -> Floats:
    ratio = onset.energy_ratio(records.samples[index], records.period, records.noise_from[index])
    # The ratio peaks up to a quarter period ahead of the onset.
    low = max(0, records.low[index] - round(records.period / 4))
    ratio[:low] = 0
    score = onset.onset_score(ratio, records.period)
    score[:low] = score[records.high[index] + 1 :] = _OUT_OF_BOUNDS
    return score


def _onset(records: _Records, index: int, rough: int) -> float:
    period = records.period
    start = min(max(records.noise_from[index], round(rough - 2 * period)), rough)
    window = onset.cut(records.samples[index], start, rough - start + max(4, round(0.6 * period)))
    low = max(round(rough - 0.75 * period), records.low[index] - 1)
    return start + onset.change_point(window, low - start, round(rough + period / 2) - start)


def _signal_to_noise(records: _Records, index: int, at: float) -> float:
    """The arrival's peak over the standard deviation ahead of it."""
    trace, period, at = records.samples[index], records.period, round(at)
    noise = trace[max(records.noise_from[index], at - round(4 * period)) : at]
    if len(noise) < period / 2:
        noise = trace[-round(2 * period) :]
    peak = np.abs(onset.cut(trace, at, round(period)) - noise.mean()).max()
    return float((peak + 1e-12) / (noise.std() + 1e-6))


def _neighbours(traces: Sequence[Trace], sets: list[Ints]) -> list[Ints]:
    """For each trace, those whose source and receiver are both nearest its own."""
    ends = np.hstack([positions_m([getattr(t, e) for t in traces]) for e in ("source", "receiver")])
    if not np.isfinite(ends).all() or len(np.unique(ends, axis=0)) < len(ends) / _NEIGHBOURS:
        ends = np.zeros((len(traces), 2))
        for number, members in enumerate(sets):
            ends[members, 0], ends[members, 1] = number * _NEIGHBOURS, np.arange(len(members))
    count = min(_NEIGHBOURS + 1, len(traces))
    found = KDTree(ends).query(ends, list(range(1, count + 1)))[1]
    return [near[near != index] for index, near in enumerate(found)]


def _agree(
    records: _Records, own: Floats, weights: Floats, index: int, near: Ints
) -> tuple[float, float, float]:
    """Carry the neighbours' onsets to this trace by correlation, and take their consensus.

    Returns the time, its scatter, and the share of neighbours whose arrival is like this one.
    """
    period = records.period
    lead, span, reach = round(period / 2), round(1.5 * period), max(2, round(0.4 * period))
    start = round(own[index]) - lead - reach
    search = onset.cut(records.samples[index], start, span + 2 * reach)
    shifted = np.lib.stride_tricks.sliding_window_view(search, span)
    sizes = shifted.std(axis=1) * span + 1e-300
    votes, strengths = [own[index]], [2 * weights[index]]
    for other in near:
        origin = round(own[other]) - lead
        pattern = onset.cut(records.samples[other], origin, span)
        likeness = shifted @ (pattern - pattern.mean()) / (sizes * pattern.std() + 1e-300)
        best = int(likeness.argmax())
        if likeness[best] > _ALIKE and 0 < best < 2 * reach:
            votes.append(start + best + onset.vertex(likeness, best) + own[other] - origin)
            strengths.append(weights[other] * likeness[best] ** 8)
    times, weight = np.array(votes), np.array(strengths)
    middle = np.quantile(times, 0.5, weights=weight, method="inverted_cdf")
    weight /= 1 + ((times - middle) / (period / 10)) ** 2
    time = np.average(times, weights=weight)
    scatter = np.sqrt(np.average((times - time) ** 2, weights=weight))
    support = (len(votes) - 1) / max(1, len(near))
    return float(time), float(np.hypot(scatter, (1 - support) * period / 12)), support
