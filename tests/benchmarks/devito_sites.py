"""A site's shots by Devito, visco-acoustic or viscoelastic. Run it to check them.

The scheme differs from the simulator's own: velocity and stress on staggered grids (Virieux 1986),
Taylor weights, and memory variables by the trapezoidal rule (Robertsson et al. 1994). Density is
constant. Lengths are in cells and times in steps.
"""

import math
from dataclasses import replace

import devito
import numpy as np
from scipy import special

from porewave_hil._rock import solver
from porewave_hil._rock.domain import Domain
from porewave_hil._rock.instrument import VP_VS
from porewave_hil._rock.modulus import modulus, slowness
from porewave_hil._rock.shots import Shots, duration_s, stepped, wavelet
from porewave_hil._rock.site import random_site

ORDER = 16
POINTS_PER_WAVELENGTH = {False: 4.8, True: 7.0}  # of the P wave; elastic rock has shorter S waves
COURANT = 0.48  # this order is stable up to 0.51
MOST_RADIANS = 0.3  # a step, at the highest frequency: the trapezoidal rule's error is not mapped
SINC_REACH = 6

devito.configuration["log-level"] = "WARNING"


def solve(site, elastic=False):
    """Explosive sources, and receivers of pressure. Elastic rock has Vp/Vs = 1.75 and Qs = Qp."""
    high_hz = site.frequencies_hz[1]
    cell_m = np.quantile(site.velocity_m_s, 0.01) / high_hz / POINTS_PER_WAVELENGTH[elastic]
    domain = Domain.of(site, cell_m, 0)
    base, strength = modulus(site, domain.velocity_m_s, domain.dv_m_s)
    fastest_m_s = np.sqrt(base * (1 + strength * site.law(100 * high_hz).real)).max()
    step_s = min(COURANT * cell_m / fastest_m_s, MOST_RADIANS / (2 * np.pi * high_hz))
    fired = wavelet(site, step_s, math.ceil(duration_s(site) / step_s))

    grid = devito.Grid(base.shape, extent=tuple(count - 1.0 for count in base.shape))
    source, heard = stations(grid, "src", 1, fired), stations(grid, "rec", domain.receivers, fired)
    source.data[:, 0] = np.cumsum(fired)  # the rate at which the source swells
    base = base * (step_s / cell_m) ** 2
    rock = {"base": base, "lossy": base * strength, "kept": np.exp(-step_s * domain.damping_hz)}
    rock = {name: filled(grid, name, values) for name, values in rock.items()}
    operator, fields = _operator(rock, _mechanisms(site, step_s), source, heard, elastic)
    pressures = []
    for source.coordinates.data[0] in domain.sources:
        for field in fields:
            field.data[:] = 0
        operator.apply(time_m=0, time_M=len(fired) - 1)
        pressures.append(np.array(heard.data.T))
    return Shots(site, np.array(pressures), step_s)


def stations(grid, name, places, fired):
    """Sources or receivers between the nodes. `places` may be just their number."""
    count = places if isinstance(places, int) else len(places)
    sparse = devito.SparseTimeFunction(
        name=name, grid=grid, npoint=count, nt=len(fired), interpolation="sinc", r=SINC_REACH
    )
    sparse.coordinates.data[:] = places
    return sparse


def filled(grid, name, values):
    function = devito.Function(name=name, grid=grid, space_order=ORDER)
    function.data[:] = values
    return function


def _mechanisms(site, step_s):
    """The law as instant − Σ weight/(1 + iωτ), with each τ in steps."""
    spread = np.geomspace(1 / 8, 12, 4) if site.constant_q else np.ones(1)
    taus = 1 / (2 * np.pi * step_s * site.relaxation_hz * spread)
    hz = np.geomspace(0.7 * site.frequencies_hz[0], 1.3 * site.frequencies_hz[1], 20)
    terms = -1 / (1 + 2j * np.tan(stepped(hz, step_s) / 2)[:, None] * taus)
    terms, law = np.column_stack([np.ones(len(hz)), terms]), site.law(hz)
    fit = np.linalg.lstsq(np.vstack([terms.real, terms.imag]), np.r_[law.real, law.imag])[0]
    return fit[0], list(zip(fit[1:], taus, strict=True))


def _operator(rock, mechanisms, source, heard, elastic):
    """The operator, and the fields that a new shot must clear."""
    grid, kept, fields = source.grid, rock["kept"], []
    x, z = grid.dimensions

    def field(name, staggered=devito.NODE):
        made = devito.TimeFunction(name=name, grid=grid, space_order=ORDER, staggered=staggered)
        fields.append(made)
        return made

    def strained(stress, rate):
        """The steps of one stress and its memory variables, under an elastic rate of strain."""
        instant, relaxations = mechanisms
        held = field(f"{stress.name}_rate", stress.staggered).forward
        steps, relaxed = [devito.Eq(held, rate)], instant * held
        for n, (weight, tau) in enumerate(relaxations):
            memory = field(f"{stress.name}_memory{n}", stress.staggered)
            steps.append(devito.Eq(memory.forward, memory + (held - memory) / (tau + 0.5)))
            relaxed -= weight * (memory + memory.forward) / 2
        change = rock["base"] * held + rock["lossy"] * relaxed
        return [*steps, devito.Eq(stress.forward, kept * (stress + change))]

    vx, vz, swelling, xx = field("vx", x), field("vz", z), field("swelling").forward, field("xx")
    if elastic:
        zz, xz, shear = field("zz"), field("xz", (x, z)), VP_VS**-2
        forces = xx.dx + xz.dy, xz.dx + zz.dy
        stresses = [
            *strained(xx, swelling - 2 * shear * vz.forward.dy),
            *strained(zz, swelling - 2 * shear * vx.forward.dx),
            *strained(xz, shear * (vx.forward.dy + vz.forward.dx)),
        ]
        pressure = (xx + zz) / (2 - 2 * shear)  # in uniform rock, that of the acoustic case
    else:
        forces, stresses, pressure = (xx.dx, xx.dy), strained(xx, swelling), xx
    steps = [devito.Eq(v.forward, kept * (v + f)) for v, f in zip((vx, vz), forces, strict=True)]
    steps += [devito.Eq(swelling, vx.forward.dx + vz.forward.dy), source.inject(swelling, source)]
    steps += [*stresses, heard.interpolate(pressure)]
    return devito.Operator(steps, subs=grid.spacing_map), fields


def _one_shot(site):
    return replace(site, sources_m=site.sources_m[:1], source_errors_m=site.source_errors_m[:1])


def closed_form_miss(site, elastic):
    """The worst phase in s and ln amplitude at each frequency, in the site's mean rock."""
    means = {name: getattr(site, name).mean() for name in ("velocity_m_s", "dv_m_s")}
    site = replace(site, **{name: np.full_like(site.dv_m_s, mean) for name, mean in means.items()})
    site, hz = _one_shot(site), np.array(site.frequencies_hz)
    paths_m = (site.actual_m(site.receivers_m) - site.actual_m(site.sources_m)) @ site.stretch.T
    k = 2 * np.pi * hz * slowness(site, *modulus(site, *means.values()), hz)
    exact = -0.25j * special.hankel2(0, k * np.hypot(*paths_m.T)[:, None])
    miss = np.log(solve(site, elastic).spectra(hz)[0] / exact)
    return np.abs(miss.imag).max(axis=0) / (2 * np.pi * hz), np.abs(miss.real).max(axis=0)


def main():
    from tests.benchmarks.wave_sites import HELD_OUT, TUNING

    print("Worst miss of the closed form in uniform rock, at the lowest and highest frequency")
    for case in (*TUNING, *HELD_OUT):
        if case.solver != "porewave":
            phase_s, amplitude = closed_form_miss(case.site(), case.solver == "elastic")
            print(
                f"{case.name}, {case.solver}: {(1e6 * phase_s).round(3)} µs, {amplitude.round(4)}"
            )
    print("RMS difference from the simulator's own solver, in rough rock 25 m wide")
    site = random_site(0, 25, roughness=0.015)
    site = replace(site, sources_m=site.sources_m[::18], source_errors_m=site.source_errors_m[::18])
    hz = np.array(site.frequencies_hz)
    own = solver.solve(site).spectra(hz)
    for elastic in (False, True):
        difference = solve(site, elastic).spectra(hz) - own
        share = np.linalg.norm(difference, axis=(0, 1)) / np.linalg.norm(own, axis=(0, 1))
        print(f"{'elastic' if elastic else 'acoustic'}: {share.round(4)}")


if __name__ == "__main__":
    main()
