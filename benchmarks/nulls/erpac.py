"""ERPAC after cleaning. Stimulation has artifacts and an evoked response, and sham has markers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product

import numpy as np

from coupleflow.analyses.erpac.method.group import analyse
from coupleflow.analyses.erpac.settings import ErpacSettings
from coupleflow.simulation import tms
from coupleflow.tms.panels import Panel
from coupleflow.tms.records import Epochs
from nulls.rates import Bench, Outcome
from nulls.stimulated import backgrounds, cleaned

SUBJECTS, TRIALS, DRAWS = 8, 25, 60
PLACES = [(x, y, z) for x in (-40, 40) for y, z in ((-18, 58), (35, 35), (-70, 40))]


def _response(
    hz: float, is_active: bool, depth: float | None, stimulator: tms.Stimulator, trials: list
) -> np.ndarray | float:
    """Return a condition's signal, to add to the background EEG.

    With a depth, both conditions have two rhythms under the coil, which stimulation couples.
    """
    total = stimulator.evoked(trials) + stimulator.artifacts(trials) if is_active else 0.0
    if depth is None:
        return total
    onsets, coupled_s = [pulse_s[0] - 0.3 for pulse_s in trials], 0.3 + np.arange(5) / hz
    # A wavelet at 40 Hz smooths away most of a modulation at 23 Hz, so that needs more gamma.
    gamma_uv = 12 if hz > 20 else 4
    return total + stimulator.coupled(
        onsets, tms.MOTOR, (hz, 40), coupled_s, depth * is_active, gamma_uv
    )


def _spreading(
    hz: float, is_active: bool, depth: float, stimulator: tms.Stimulator, trials: list
) -> np.ndarray | float:
    """Return a signal whose rhythms are in six places, and are coupled only by trains."""
    total, coupled_s = _response(hz, is_active, None, stimulator, trials), 0.3 + np.arange(5) / hz
    for place, is_train in product(PLACES, (False, True)):
        onsets = [pulse_s[0] - 0.3 for pulse_s in trials if (len(pulse_s) > 1) == is_train]
        total += stimulator.coupled(
            onsets, place, (hz, 40), coupled_s, depth * is_active * is_train
        )
    return total


@dataclass
class Pool:
    """Cleaned sessions that studies draw from, as cleaning is what takes time.

    Odd sessions decay by a power law.
    """

    hz: float
    # (person, session, stimulation and sham); a session's conditions are the same EEG.
    epochs: list[list[list[Epochs]]]

    @classmethod
    def of(
        cls,
        bench: Bench,
        hz: float,
        lengths: tuple[int, ...] = (1, 5),
        people: int = 36,
        sessions: int = 2,
        depth: float | None = None,
        response: Callable = _response,
        **cleaning: object,
    ) -> "Pool":
        eeg, protocols = (
            backgrounds(bench.data / "kyiv"),
            [(pulses, hz) for pulses in lengths] * TRIALS,
        )

        def session(place: tuple[int, int]) -> list[Epochs]:
            seed, is_exponential = 1000 * place[0] + 100 * place[1] + round(hz), sum(place) % 2 == 0
            responses = (partial(response, hz, is_active, depth) for is_active in (True, False))
            return [
                cleaned(
                    eeg[place[0]], protocols, seed, condition_response, is_exponential, **cleaning
                )
                for condition_response in responses
            ]

        epochs = bench.map(session, product(range(people), range(sessions)))
        return cls(
            hz, [epochs[first : first + sessions] for first in range(0, len(epochs), sessions)]
        )

    def study(self, seed: int, is_same_eeg: bool = True, **options: object) -> Outcome:
        """Analyse one random study. Odd seeds take the electrode under the coil, and others all."""
        rng, subjects = np.random.default_rng(seed), []
        for person in rng.choice(len(self.epochs), SUBJECTS, replace=False):
            order = rng.permutation(len(self.epochs[person]))
            sessions = self.epochs[person]
            pair = sessions[order[0]][0], sessions[order[0 if is_same_eeg else 1]][1]
            cells = {
                Panel(self.hz, count): [epochs.trials(epochs.pulses == count) for epochs in pair]
                for count in np.unique(pair[0].pulses).tolist()
            }
            subjects.append((str(person), cells))
        settings = ErpacSettings(surrogates=199, **options)
        summary, tables = analyse(subjects, ["C3"] if seed % 2 else [], settings, seed)
        found = {(row["protocol"], row["null"]) for row in summary["clusters"]}
        local, outcome = {key: np.array(column) for key, column in tables["local"].items()}, {}
        for protocol in dict.fromkeys(local["protocol"].tolist()):
            for null in ("shuffle", "relabel"):
                outcome[f"{protocol}, {null}"] = (protocol, null) in found
            is_tested = local["tested"][local["protocol"] == protocol]
            outcome[f"{protocol}, share untested @-"] = 1 - is_tested.mean()
        for row in summary["comparisons"]:
            outcome["train against single"] = row["p"] is not None and row["p"] <= 0.05
            for key in ("q", "relabel_q"):
                outcome[f"spread, {key}"] = any(spread[key] <= 0.05 for spread in summary["spread"])
        return outcome


def run(bench: Bench) -> None:
    for hz in (23, 11, 5):
        pool = Pool.of(bench, hz)
        bench.null(f"erpac, {hz} Hz, sham on the same EEG", pool.study, DRAWS)
        other = partial(pool.study, is_same_eeg=False)
        bench.null(f"erpac, {hz} Hz, sham on other EEG", other, DRAWS)
        pool = Pool.of(bench, hz, people=12, sessions=1, depth=0.8)
        bench.describe(f"erpac, {hz} Hz, planted coupling", pool.study)
    pool = Pool.of(bench, 5, people=12, sessions=1, depth=0.8, response=_spreading)
    bench.describe("erpac, 5 Hz, planted in trains alone", pool.study)
    other = partial(Pool.of(bench, 23, (5,)).study, is_same_eeg=False)
    bench.null("erpac, 23 Hz, other sessions, sham on other EEG", other, 2 * DRAWS)
    pool = Pool.of(bench, 23, (5,), sessions=1, components=0)
    bench.null("erpac, 23 Hz, without ICA", pool.study, DRAWS)
