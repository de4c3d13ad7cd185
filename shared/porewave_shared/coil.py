"""How the source's coil heats: a winding inside a case, in water.

    dW/dt = heating·I²·f − (W − C)/winding_s
    dC/dt = share·(W − C)/winding_s − (C − A)/case_s

W, C and A are the temperatures of winding, case and water. The loss goes with I²·f, as
Yoshimura (2008) found; `share` is the winding's heat capacity over the case's.
"""

import math
from collections import namedtuple

from porewave_shared.plan import Tone
from porewave_shared.record import PRBS

Coil = namedtuple(
    "Coil",
    (
        "heating",  # K/s per A²·Hz
        "winding_s",
        "share",
        "case_s",
        "limit_c",  # of the winding
        "max_current_ma",
        "max_duty",  # the share of the time for which the amplifier may be on
    ),
)

REFERENCE = Coil(1e-4, 12.0, 0.25, 240.0, 100.0, 4000, 0.8)
"""The simulated source. A real one needs its own constants, from a bench calibration."""


def load(tone: Tone) -> float:
    """The mean I²·f over a tone's period, in A²·Hz."""
    playing = 1 if tone.kind == PRBS else 1 / tone.chips
    return (tone.current_ma / 1000) ** 2 * tone.frequency_mhz / 1000 * playing


def rates(coil: Coil) -> tuple[float, float]:
    """How fast its two modes decay, per second: the fast one and the slow one."""
    inner, outer = 1 / coil.winding_s, 1 / coil.case_s
    total = inner * (1 + coil.share) + outer
    fast = (total + math.sqrt(total * total - 4 * inner * outer)) / 2
    return fast, inner * outer / fast


def advance(
    coil: Coil, rises_k: tuple[float, float], load: float, duration_s: float
) -> tuple[float, float]:
    """The winding's and the case's rise above the water after a time at a constant I²·f."""
    winding_k, case_k = rises_k
    steady_case_k = coil.heating * load * coil.share * coil.case_s
    steady_winding_k = steady_case_k + coil.heating * load * coil.winding_s
    fast, slow = rates(coil)
    # In the mode that decays at rate r, the case has 1 − r·winding_s of the winding's rise.
    fast_ratio, slow_ratio = 1 - fast * coil.winding_s, 1 - slow * coil.winding_s
    winding_k -= steady_winding_k
    in_fast = (case_k - steady_case_k - slow_ratio * winding_k) / (fast_ratio - slow_ratio)
    in_slow = (winding_k - in_fast) * math.exp(-slow * duration_s)
    in_fast *= math.exp(-fast * duration_s)
    return (
        steady_winding_k + in_fast + in_slow,
        steady_case_k + fast_ratio * in_fast + slow_ratio * in_slow,
    )
