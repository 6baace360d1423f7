"""Find the operator that removes one band's artifact components."""

from dataclasses import dataclass

import numpy as np

from coupleflow.arrays import Floats, Mask, Singles
from coupleflow.cleaning.components import Traits, artifact_kind, measure_traits
from coupleflow.cleaning.decomposition import decompose
from coupleflow.cleaning.detectors import Verdict, by_blinks, by_eye_maps, by_moments
from coupleflow.cleaning.filters import band_passed
from coupleflow.cleaning.labellers import TRAINED_BAND_HZ, artifact_probabilities
from coupleflow.cleaning.records import BANDS, Decision, Sensors
from coupleflow.cleaning.samples import Samples, at_samples, weighted_sum
from coupleflow.cleaning.settings import CleaningSettings
from coupleflow.settings import limits


@dataclass(frozen=True)
class BandCleaning:
    mixing: Floats
    unmixing: Floats
    data_rank: int
    decisions: list[Decision]

    @property
    def is_removed(self) -> Mask:
        return np.array([decision.action == "removed" for decision in self.decisions], bool)

    @property
    def operator(self) -> Floats:
        removed = self.is_removed
        return np.eye(len(self.mixing)) - self.mixing[:, removed] @ self.unmixing[removed]


def clean_band(
    band: str,
    bands: list[Samples],
    good: Mask,
    to_ica_space: Floats,
    sensors: Sensors,
    references: dict[str, Samples],
    settings: CleaningSettings,
    rng: np.random.Generator,
    rank: int,
) -> BandCleaning:
    """Fit ICA on the good samples of `to_ica_space` times one band. The result is in that space."""
    data = bands[BANDS.index(band)]
    top_hz = min(sensors.lowpass_hz, 0.45 * sensors.sampling_hz)
    if band == "low":
        components, highest_hz = settings.low_components, settings.split_hz
        slope_range = (7.0, min(0.8 * settings.split_hz, top_hz))
    else:
        components, highest_hz = settings.high_components, top_hz
        slope_range = (1.25 * settings.split_hz, min(0.9 * top_hz, 100.0))

    fitted = data
    if settings.ica == "infomax":
        fitted = band_passed(data, sensors.sampling_hz, TRAINED_BAND_HZ)
        highest_hz = TRAINED_BAND_HZ[1]

    # Samples closer than the band's Nyquist interval add time, and no information.
    stride = max(
        1, int(sensors.sampling_hz / (3 * highest_hz)), -(-good.sum() // limits.ICA_SAMPLES)
    )
    training = to_ica_space @ at_samples(fitted, np.flatnonzero(good)[::stride])
    ica = decompose(training, min(components, rank), settings, rng)
    del training

    to_sources, kept = ica.unmixing @ to_ica_space, np.flatnonzero(good)
    good_references = {kind: at_samples(channels, kept) for kind, channels in references.items()}
    traits = [
        measure_traits(source[good], topography, sensors, slope_range, good_references)
        for source, topography in zip(weighted_sum([to_sources], [data]), ica.mixing.T, strict=True)
    ]
    labeller = settings.eeg_labeller if "eeg" in sensors.types else settings.meg_labeller
    if band == "low" and labeller != "rules" and traits:
        # These judge by the whole spectrum.
        broadband = at_samples(weighted_sum([to_sources] * len(bands), bands), kept)
        verdicts = _verdicts(labeller, broadband, ica.mixing, traits, sensors, settings)
    else:
        verdicts = [(artifact_kind(own), str(own)) for own in traits]
    numbered = enumerate(verdicts, 1)
    decisions = [Decision.on_component(f"{band} {number}", *own) for number, own in numbered]
    return BandCleaning(ica.mixing, ica.unmixing, ica.data_rank, decisions)


def _verdicts(
    labeller: str,
    sources: Singles,
    mixing: Floats,
    traits: list[Traits],
    sensors: Sensors,
    settings: CleaningSettings,
) -> list[Verdict]:
    if labeller == "eyes":
        return by_eye_maps(mixing, sensors)
    if labeller == "blinks":
        return by_blinks(sources, traits, sensors.sampling_hz)
    if labeller == "moments":
        return by_moments(sources, sensors.sampling_hz)
    probabilities = artifact_probabilities(labeller, sources, mixing, sensors)
    return [
        _by_network(labeller, *own, settings.label_probability)
        for own in zip(probabilities, traits, strict=True)
    ]


def _by_network(
    labeller: str, probability: dict[str, float], traits: Traits, least: float
) -> Verdict:
    """The rules still find a kind of artifact that the network does not know."""
    likeliest, by_rules = max(probability, key=probability.__getitem__), artifact_kind(traits)
    unknown_kind = by_rules if by_rules not in probability else None
    evidence = ", ".join(f"{kind} {value:.2f}" for kind, value in probability.items())
    kind = likeliest if probability[likeliest] >= least else unknown_kind
    return kind, f"{labeller}: {evidence}; {traits}"
