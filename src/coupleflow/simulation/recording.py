"""One subject's simulated MEG, with its parts kept apart so that tests can follow each."""

from dataclasses import dataclass
from functools import cache

import mne
import numpy as np

from coupleflow.arrays import Floats
from coupleflow.simulation.design import PLANTED, UNRELATED, Design, Subject
from coupleflow.simulation.fields import brain_patterns, outside_pattern, seated_head
from coupleflow.simulation.signals import Signals
from coupleflow.sources.shell import source_shell
from coupleflow.stats.seeds import generator

_BACKGROUND_DIPOLES = 150
# Root-mean-square moments in A·m, and fields in tesla.
_BACKGROUND_MOMENT = 5e-9
_SENSOR_NOISE = 40e-15
_BAD_CHANNEL_NOISE = 1.5e-12
_BLINK, _HEARTBEAT, _MUSCLE, _LINE = 4e-12, 1.5e-12, 0.8e-12, 0.5e-12
# Planar gradiometers measure in T/m, across this baseline.
_PLANAR_BASELINE = 0.0168


@dataclass(frozen=True)
class SimulatedRecording:
    info: mne.Info
    neural: Floats
    sensor_noise: Floats
    artifacts: dict[str, Floats]
    bad_channel: str

    def raw(self) -> mne.io.RawArray:
        data = self.neural + self.sensor_noise + sum(self.artifacts.values())
        raw = mne.io.RawArray(data, self.info)
        raw.orig_format = "single"
        return raw


@cache
def _cortex_mm() -> Floats:
    return source_shell(600, depth_mm=10).position_mm


def simulate_recording(design: Design, subject: Subject) -> SimulatedRecording:
    rng = generator(design.seed, "simulated recording", subject.label)
    info = seated_head(design.system, design.sampling_hz, rng)
    info["line_freq"] = design.line_hz
    signals = Signals(design.seconds, design.sampling_hz, rng)
    neural = _brain_activity(info, subject, signals, design.gain)

    unit = np.where(np.array(info.get_channel_types()) == "grad", 1 / _PLANAR_BASELINE, 1.0)
    bad = rng.integers(len(unit))
    noise = np.where(np.arange(len(unit)) == bad, _BAD_CHANNEL_NOISE, _SENSOR_NOISE) * unit
    left_eye, right_eye = (
        outside_pattern(info, (x, 0.09, -0.015), (0, 1, 0.5)) for x in (-0.03, 0.03)
    )
    temple = (rng.choice([-0.075, 0.075]), 0.03, 0.005)
    patterns_and_courses = {
        "line": (_LINE * (1 + 0.5 * rng.standard_normal(len(unit))), signals.line(design.line_hz)),
        "blinks": (_BLINK * (left_eye + right_eye), signals.blinks()),
        "heartbeat": (
            _HEARTBEAT * outside_pattern(info, (-0.04, 0.03, -0.3), (-1, 0.5, -1)),
            signals.heartbeat(),
        ),
        "muscle": (_MUSCLE * outside_pattern(info, temple, (0, 0.3, 1)), signals.muscle()),
    }
    sensor_noise = noise[:, None] * rng.standard_normal(neural.shape)
    artifacts = {
        name: np.outer(pattern * unit, course)
        for name, (pattern, course) in patterns_and_courses.items()
    }
    return SimulatedRecording(info, neural, sensor_noise, artifacts, info.ch_names[bad])


def _brain_activity(info: mne.Info, subject: Subject, signals: Signals, gain: float) -> Floats:
    rng = signals.rng
    networks = (*PLANTED, *UNRELATED)
    nodes = np.vstack([network.nodes_mm for network in networks])
    background = rng.choice(_cortex_mm(), _BACKGROUND_DIPOLES, replace=False)
    positions = np.vstack([nodes + rng.normal(0, 2, nodes.shape), background])
    courses = [
        gain * network.moment * rng.uniform(0.8, 1.2) * signals.network(network, strength)
        for network, strength in zip(networks, subject.strengths, strict=True)
    ]
    courses.append(_BACKGROUND_MOMENT * signals.background(len(background), rng.uniform(1.0, 1.4)))
    # A node points roughly the same way in everybody.
    angles = [rng.normal(np.pi / 2, 0.2, len(nodes)), rng.uniform(0, np.pi, len(background))]
    patterns = brain_patterns(info, positions, np.concatenate(angles))
    return rng.uniform(0.8, 1.2) * patterns @ np.vstack(courses)
