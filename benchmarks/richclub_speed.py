"""Time the surrogates and the rewiring beside their peers, on one thread.

With `--whole`, also one recording of the paper's size: 248 sensors, 5 minutes, 1,000 surrogates.
"""

import resource
import sys
import time

import bct
import numpy as np
from timing import fastest

from coupleflow.analyses.richclub.method.modes import NodeSignals
from coupleflow.analyses.richclub.method.network import network_of
from coupleflow.analyses.richclub.method.records import ModeShard, modes_of
from coupleflow.analyses.richclub.method.rewiring import Rewiring
from coupleflow.analyses.richclub.method.shifts import equal_bins
from coupleflow.analyses.richclub.method.surrogates import surrogate_shifts
from coupleflow.analyses.richclub.settings import RichClubSettings
from coupleflow.cleaning.clean import take_as_clean
from coupleflow.cleaning.raw import signals_of
from coupleflow.simulation.design import Design, study_subjects
from coupleflow.simulation.recording import simulate_recording

RNG = np.random.default_rng(0)


def by_bincount(first: np.ndarray, second: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    bits, row = np.empty(len(shifts)), 8 * first.astype(np.intp)
    for index, shift in enumerate(shifts):
        joint = np.bincount(row + np.roll(second, -shift), minlength=64) / len(first)
        bits[index] = 6 + np.sum(joint[joint > 0] * np.log2(joint[joint > 0]))
    return bits


def surrogates(band: str, per_step: int, nodes: int = 32) -> None:
    shifts = surrogate_shifts(300, 1000)
    binned = equal_bins(RNG.standard_normal((nodes, shifts.steps * per_step)), 8)
    ours = next(shifts.information(binned, None, 8))[2][0, 1]
    error = np.abs(ours - by_bincount(binned[0], binned[1], shifts.wanted * per_step)).max()
    our_seconds, peer_seconds = fastest(
        lambda: [*shifts.information(binned, None, 8)],
        lambda: by_bincount(binned[0], binned[1], shifts.wanted * per_step),
        repeats=3,
    )
    our_seconds /= nodes * (nodes - 1) / 2
    print(
        f"Surrogate MI, {band}, {binned.shape[1]:,} samples: {our_seconds * 1e3:.2f} us "
        f"per surrogate; bincount {peer_seconds * 1e3:.1f} us; {peer_seconds / our_seconds:.0f}x; "
        f"largest error {error:.0e}"
    )


def rewiring(nodes: int = 248, density: float = 0.1) -> None:
    upper = np.triu(RNG.random((nodes, nodes)) < density, 1) * RNG.random((nodes, nodes))
    chain = Rewiring(np.argwhere(upper), nodes, RNG)
    chain.draw(100, 10)
    swaps, peer_swaps = chain.swaps, bct.randmio_und(upper + upper.T, 2, seed=0)[1]
    our_seconds, peer_seconds = fastest(
        lambda: chain.draw(100, 10), lambda: bct.randmio_und(upper + upper.T, 2, seed=0)
    )
    our_seconds, peer_seconds = our_seconds / swaps, peer_seconds / peer_swaps
    print(
        f"Rewiring: {our_seconds * 1e9:.1f} ns per swap; bctpy {peer_seconds * 1e6:.1f} us; "
        f"{peer_seconds / our_seconds:,.0f}x"
    )


def whole_recording() -> None:
    """Time one recording of the paper's size.

    It is simulated at a quarter of the paper's 1,017 Hz, to which the job would first bring it.
    """
    design, settings = Design(seconds=300, sampling_hz=254.3, system="ctf275"), RichClubSettings()
    raw = simulate_recording(design, study_subjects(design)[0]).raw()
    data, cleaning, _ = take_as_clean(signals_of(raw, raw.ch_names[:248], {}))
    del raw
    started, modes = time.process_time(), modes_of(settings.bands)
    signals = NodeSignals.of(data, cleaning, np.eye(248), settings.bands, settings)
    shard = ModeShard(
        **signals.test(modes, bool),
        node=cleaning.channel,
        position_mm=np.zeros((248, 3)),
        start=0,
        stop=len(modes),
        fingerprint="",
    )
    tested = time.process_time()
    network_of([("", shard)], "", settings.bands, settings, 0, "")
    print(
        f"248 sensors, 5 minutes: modes {tested - started:.0f} s, graphs "
        f"{time.process_time() - tested:.0f} s, peak "
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.1f} GB with the simulation"
    )


for name, samples_per_step in (("delta", 2), ("alpha", 9), ("gamma2", 47)):
    surrogates(name, samples_per_step)
rewiring()
if "--whole" in sys.argv:
    whole_recording()
