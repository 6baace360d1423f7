"""PARAFAC after cleaning. A pulse induces three bursts, of which the drug weakens some."""

from functools import partial
from itertools import product

import numpy as np

from coupleflow.analyses.parafac.method.model import analyse, find_profiles
from coupleflow.analyses.parafac.method.records import Spectra
from coupleflow.analyses.parafac.method.spectra import axes_of, induced_power
from coupleflow.analyses.parafac.settings import ParafacSettings
from coupleflow.analyses.parafac.simulation import BURSTS, CONDITIONS, CONTRASTS, induced_bursts
from coupleflow.simulation import tms
from nulls.rates import Bench, Outcome
from nulls.stimulated import backgrounds, cleaned

SUBJECTS, TRIALS = 13, 30
SETTINGS = ParafacSettings(placebo="placebo", permutations=199, starts=2)
NAMES = ("theta", "alpha", "beta")
# The share of each burst's amplitude that is left after the drug.
DRUGS = {
    "no change": (1, 1, 1),
    "alpha halved": (1, 0.5, 1),
    "alpha and beta halved": (1, 0.5, 0.5),
}


def _response(sizes: np.ndarray, stimulator: tms.Stimulator, trials: list) -> np.ndarray:
    bursts = induced_bursts(stimulator, trials, sizes)
    return bursts + stimulator.evoked(trials) + stimulator.artifacts(trials)


def _sessions(bench: Bench, strength: float) -> np.ndarray:
    """Return induced power as `(n_people, n_sessions, n_channels, n_frequencies, n_times)`.

    Three sessions are without a drug, and then comes one for each drug.
    """
    eeg, changes = backgrounds(bench.data / "kyiv"), [(1, 1, 1)] * 3 + [*DRUGS.values()]

    def session(place: tuple[int, int]) -> np.ndarray:
        person, number = place
        sizes = strength * np.random.default_rng(person).uniform(0.8, 1.2, 3) * changes[number]
        response, seed = partial(_response, sizes), 100 * person + number
        epochs = cleaned(eeg[person], [(1, 1)] * TRIALS, seed, response, person % 2 == 0)
        return induced_power(epochs, SETTINGS)

    power = np.array(bench.map(session, product(range(len(eeg)), range(len(changes)))))
    return power.reshape(len(eeg), len(changes), *power.shape[1:])


def _study(sessions: np.ndarray, drug: str, settings: ParafacSettings, seed: int) -> Outcome:
    rng, cells = np.random.default_rng(seed), []
    for person in rng.choice(len(sessions), SUBJECTS, False):
        order = rng.permutation(4)
        order[3] = order[3] if drug == "no change" else 3 + [*DRUGS].index(drug)
        cells.append(sessions[person, order])
    values, channels = np.moveaxis(np.array(cells), (0, 1), (3, 4)), sessions.shape[2]
    spectra = Spectra(
        values,
        np.arange(channels).astype(str),
        np.zeros((channels, 3)),
        *axes_of(settings),
        np.arange(SUBJECTS).astype(str),
        np.array(CONDITIONS),
        np.full(values.shape[3:], TRIALS),
    )
    profiles = find_profiles(spectra, settings, seed)
    summary = analyse(spectra, profiles, CONTRASTS, settings, seed)[1]
    # A component belongs to the burst that is nearest to its peak.
    peaks = np.log([component["frequency_hz"] for component in summary["components"]])
    burst_hz = [planted[1] for planted in BURSTS]
    burst = np.abs(peaks[:, None] - np.log(burst_hz)).argmin(axis=1)
    found = np.reshape([row["significant"] for row in summary["tests"]], (3, -1))
    is_untouched = np.array(DRUGS[drug])[burst] == 1
    outcome = {"placebo": found[0].any()}
    for test, is_significant in zip(("drug", "drug against placebo"), found[1:], strict=True):
        outcome[f"{test}, untouched"] = is_significant[is_untouched].any()
        for changed in np.flatnonzero(np.array(DRUGS[drug]) != 1):
            outcome[f"{test}, {NAMES[changed]} found @-"] = is_significant[burst == changed].any()
    return outcome


def run(bench: Bench) -> None:
    plain = SETTINGS.model_copy(update={"allow_for_crosstalk": False})
    for strength in (2, 5):
        sessions, title = _sessions(bench, strength), f"parafac, bursts × {strength}"
        for drug in DRUGS:
            bench.null(f"{title}, {drug}", partial(_study, sessions, drug, SETTINGS))
        unguarded = partial(_study, sessions, "alpha halved", plain)
        bench.describe(f"{title}, alpha halved, crosstalk ignored", unguarded, 50)
