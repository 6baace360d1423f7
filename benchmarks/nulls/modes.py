"""The edges of `richclub`: between channels of different people, planted, and in real rest."""

from dataclasses import replace
from functools import partial

import numpy as np

from coupleflow.analyses.richclub.files import NETWORK
from coupleflow.analyses.richclub.method.features import describe
from coupleflow.analyses.richclub.method.modes import NodeSignals
from coupleflow.analyses.richclub.method.network import dominant_modes, significant_modes
from coupleflow.analyses.richclub.method.records import modes_of
from coupleflow.cleaning.filters import analytic_band
from nulls.designs import COHORTS, Pool
from nulls.rates import Bench, Outcome
from nulls.resting import Resting

NODES, SECONDS = 6, 50


def _strangers(people: list[NodeSignals], rng: np.random.Generator) -> NodeSignals:
    """Take one channel of each of a few people, from any moment on, where all are clean."""
    samples = round(SECONDS * people[0].sampling_hz)
    while True:
        rows, good = [], np.arange(samples)
        for person in (people[index] for index in rng.choice(len(people), NODES, False)):
            start = rng.integers(person.data.shape[1] - samples)
            rows.append(rng.choice(person.data)[start : start + samples])
            good = np.intersect1d(good, person.good - start)
        if len(good) > 0.7 * samples:
            return replace(people[0], data=np.array(rows), good=good)


def _between_strangers(cohorts: list[list[NodeSignals]], seed: int) -> Outcome:
    rng = np.random.default_rng(seed)
    signals = _strangers(cohorts[seed % len(cohorts)], rng)
    modes, pairs = modes_of(signals.bands), np.triu_indices(NODES, 1)
    is_within = np.array([slow == fast for slow, fast in modes])
    p = signals.test(modes, bool)["p"]
    p[:, range(NODES), range(NODES)] = 1  # a real signal may couple with itself
    mixing = (np.eye(NODES) + 0.5 * rng.standard_normal((NODES, NODES))).astype(np.float32)
    within = [(slow, fast) for slow, fast in modes if slow == fast]
    mixed = replace(signals, data=mixing @ signals.data).test(within, bool)["p"]
    kinds = {"within bands": p[is_within], "mixed": mixed, "across bands": p[~is_within]}
    return {"any edge": significant_modes(p, signals.settings.fdr).any()} | {
        f"{kind}, p under {level} @{level}": np.mean(kind_p[:, *pairs] <= level)
        for kind, kind_p in kinds.items()
        for level in (0.05, 0.01, 0.001)
    }


def _planted(cohorts: list[list[NodeSignals]], depth: float, seed: int) -> Outcome:
    """Let one channel's theta phase scale another's beta in a person's EEG, and look for that."""
    rng, people = np.random.default_rng(seed), cohorts[seed % len(cohorts)]
    signals = people[rng.integers(len(people))]
    data = rng.choice(signals.data, NODES, False)
    slow, fast = (
        analytic_band(data[[row]], signals.sampling_hz, signals.bands[band])[0]
        for row, band in enumerate(("theta", "beta"))
    )
    data[1] += depth * np.cos(np.angle(slow)) * fast.real
    modes = modes_of(signals.bands)
    found = replace(signals, data=data).test(modes, bool)
    is_significant = significant_modes(found["p"], signals.settings.fdr)
    dominant = dominant_modes(np.maximum(found["mi"] - found["chance"], 0) * is_significant)
    planted_mode = modes.index(("theta", "beta"))
    return {
        "significant": is_significant[planted_mode, 0, 1],
        "dominant": dominant[0, 1] == planted_mode,
    }


def _as_recorded(recordings: list[Resting], number: int) -> Outcome:
    counts = describe(NETWORK.load(recordings[number].network())).counts
    return {key: counts[key] for key in ("edges", "cross_band_edges", "has_club")} | {
        "any across bands": counts["cross_band_edges"] > 0
    }


def run(bench: Bench) -> None:
    pool = Pool.of(bench)
    of_cohort = {name: [*np.array(pool.recordings)[pool.cohort == name]] for name in COHORTS}
    cohorts = [
        bench.map(lambda resting: resting.node_signals()[0], recordings)
        for recordings in of_cohort.values()
    ]
    bench.null("modes, different people", partial(_between_strangers, cohorts))
    for depth in (0.4, 0.8):
        bench.describe(f"modes, planted depth {depth}", partial(_planted, cohorts, depth), 60)
    for name, recordings in of_cohort.items():
        bench.describe(
            f"modes, {name} as recorded", partial(_as_recorded, recordings), len(recordings)
        )
