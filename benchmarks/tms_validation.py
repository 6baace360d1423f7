"""What the papers' own choices do to the error rates, on simulated trials without artifacts."""

from dataclasses import replace

import mne
import numpy as np

from coupleflow.analyses.erpac.method import group
from coupleflow.analyses.erpac.settings import ErpacSettings
from coupleflow.analyses.erpac.simulation import TIME_S, evoked_response, noise_trials
from coupleflow.analyses.parafac.method import model
from coupleflow.analyses.parafac.settings import ParafacSettings
from coupleflow.analyses.parafac.simulation import CONTRASTS, planted_tensor
from coupleflow.tms.panels import Panel
from coupleflow.tms.records import Epochs

RNG = np.random.default_rng(0)
DATA_SETS, SUBJECTS = 200, 10


def with_evoked(epochs: Epochs) -> Epochs:
    return replace(epochs, data=epochs.data + evoked_response())


def with_coupling(epochs: Epochs) -> Epochs:
    slow, fast = (
        2 * np.pi * (hz * TIME_S + RNG.random((len(epochs.data), 1, 1))) for hz in (5, 38)
    )
    rhythms = 1e-6 * (10 * np.cos(slow) + 6 * (1 + 0.5 * np.cos(slow)) * np.cos(fast))
    return replace(epochs, data=epochs.data + rhythms.astype(np.float32))


def erpac_rates(
    title: str, frequencies: tuple[float, ...], subtract_evoked: bool, is_coupled: bool
) -> None:
    """Print how often ERPAC finds a cluster under each null.

    Stimulation has an evoked response and 20 to 30 trials; sham has none, and 35 to 50.
    """
    settings = ErpacSettings(
        csd=False, exclude_artifacts=False, subtract_evoked=subtract_evoked, surrogates=199
    )
    errors = {(hz, null): 0 for hz in frequencies for null in ("shuffle", "relabel")}
    for seed in range(DATA_SETS):
        subjects = []
        for subject in range(SUBJECTS):
            pair = [
                with_evoked(noise_trials(RNG.integers(20, 31), 2, RNG)),
                noise_trials(RNG.integers(35, 51), 2, RNG),
            ]
            pair = [*map(with_coupling, pair)] if is_coupled else pair
            subjects.append((str(subject), {Panel(hz, 1): pair for hz in frequencies}))
        for key in {
            (row["phase_hz"], row["null"])
            for row in group.analyse(subjects, (), settings, seed)[0]["clusters"]
        }:
            errors[key] += 1
    print(
        f"{title}:",
        ", ".join(
            f"{hz:g} Hz {null} {count / DATA_SETS:.1%}" for (hz, null), count in errors.items()
        ),
        flush=True,
    )


def parafac_rates(title: str, fall: float, noise: float, count: int, **options: object) -> None:
    settings = ParafacSettings(
        placebo="placebo", permutations=199, starts=2, allow_for_crosstalk=False, **options
    )
    found = []
    for seed in range(count):
        spectra, _ = planted_tensor((10, 8, 10, 13, 4), noise, fall, RNG)
        tests = model.analyse(
            spectra, model.find_profiles(spectra, settings, seed), CONTRASTS, settings, seed
        )[1]["tests"]
        found.append(np.reshape([row["significant"] for row in tests], (3, -1)).any(axis=1))
    rates = zip(("placebo", "drug", "drug against placebo"), np.mean(found, axis=0), strict=True)
    print(f"{title}:", ", ".join(f"{name} {rate:.1%}" for name, rate in rates), flush=True)


mne.set_log_level("error")
parafac_rates("No change", 0, 3, DATA_SETS)
parafac_rates("No change, as published", 0, 3, DATA_SETS, blind_profiles=False, shuffle="free")
parafac_rates("No change, mostly noise", 0, 30, DATA_SETS)
parafac_rates(
    "No change, mostly noise, profiles as published", 0, 30, DATA_SETS, blind_profiles=False
)
parafac_rates("A fall of 30%", 0.3, 3, 50)
parafac_rates("A fall of 30%, as published", 0.3, 3, 50, blind_profiles=False, shuffle="free")
erpac_rates("No coupling", (5, 11, 23), True, False)
erpac_rates("No coupling, evoked response left in", (5, 11, 23), False, False)
erpac_rates("The same coupling in both conditions", (5,), True, True)
