from dataclasses import replace

import numpy as np
import pytest
from scipy import fft

import probmodels as pm
from probmodels.fatigue.rainflow import rainflow
from probmodels.loads.wind import Wind
from probmodels.members.stay_cables import blocks as simulation
from probmodels.members.stay_cables.blocks import Blocks
from probmodels.members.stay_cables.loading import REFERENCE

GUSTS = {"speed": 25, "direction_deg": 0, "deck_width": 20, "lift_slope": 4, "length_w": 0.1}
GUSTS |= {"spectrum": "kaimal", "decay_w": 1e-6}


def beam(**changes):
    given = {"spans": [100], "EI": 1e13, "mass": 1e4, "damping": 0.02, "modes": 1}
    return pm.Bridge.beam(**given | {"section_modulus": 0.5} | changes)


@pytest.mark.parametrize(
    ("stiffness", "weights"),
    [(2.5e12, [1]), (1e13, [1]), (3e10, [0.1, 0, 20]), (1e11, [0.1, 0, 20]), (1e11, [1, 1, 3])],
)
def test_buffeting_against_the_exact_response_to_the_same_gusts(stiffness, weights, monkeypatch):
    """Modes at 2.5 to 5 Hz, alone or above a slow one. The gusts reach 50 Hz at any step."""
    bridge = beam(EI=stiffness, modes=len(weights))
    bridge = replace(bridge, modal=bridge.modal * weights)
    model = Blocks(bridge=bridge, wind=GUSTS, block_seconds=120)
    period, fine = 200, 200_000
    f = fft.rfftfreq(fine, period / fine)[:, None]
    noise = np.random.default_rng(1).standard_normal((len(f), 2 * len(weights))).view(complex)
    amplitudes, t = noise * (f > 0) * (f < 50), np.arange(fine) * period / fine

    def forces(wind, speed, x, shapes, duration, dt, rng):
        history = fft.irfft(amplitudes * (f < 0.5 / dt), axis=0)
        return np.transpose([np.interp(np.arange(0, duration, dt), t, h) for h in history.T])

    monkeypatch.setattr(Wind, "modal_forces", forces)
    found = model._block(25.0, np.random.default_rng(0))[REFERENCE].item()
    s, omega = 2j * np.pi * f, bridge.omega
    damping = 0.02 + 1.225 * 25 * 20 * 4 / (4 * 1e4 * omega)
    modal = amplitudes / (s**2 + 2 * damping * omega * s + omega**2)
    cycles = rainflow(fft.irfft(modal @ model.structure.modal[0])[(t >= 60) & (t <= 180)])
    assert found / (cycles.counts @ cycles.ranges**6) == pytest.approx(1, abs=0.015)


def test_the_peaks_of_a_short_span_are_not_stepped_over(monkeypatch):
    traffic = {
        "lanes": [{"vehicles_per_day": 20_000, "speed": 25}],
        "classes": [{"name": "one", "share": 1, "weight_kn": 100}],
    }
    given = {"bridge": beam(spans=[12], EI=2e10), "traffic": traffic, "block_seconds": 60}
    found = Blocks(**given)._block(0.0, np.random.default_rng(1))
    monkeypatch.setattr(simulation, "_LONGEST_STEP", 1e-4)
    finer = Blocks(**given)._block(0.0, np.random.default_rng(1))
    assert found[REFERENCE] == pytest.approx(finer[REFERENCE], rel=0.012)
