"""Which inverse projects the wavelets. It is one for a whole study, so that all are alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import median

from coupleflow.sources.settings import SourceSettings

# docs/steadiness.md has the measurements behind these.
_SENSORS_FOR_DICS, _SECONDS_FOR_DICS = 60, 540
_NOISE_SHARE_OF_MINIMUM_NORM = 0.15


@dataclass(frozen=True)
class Extent:
    """Of one recording."""

    datatype: str
    sensors: int
    seconds: float


@dataclass(frozen=True)
class Inverse:
    method: str
    regularisation: float
    # Empty if the config names it.
    reason: str = ""

    @classmethod
    def named_in(cls, settings: SourceSettings, reason: str = "") -> "Inverse":
        return cls(settings.spectral_inverse, settings.noise_share, reason)

    def put_in(self, settings: SourceSettings) -> SourceSettings:
        own = {"inverse": self.method, "regularisation": self.regularisation}
        return settings.model_copy(update=own)


def choose_inverse(
    settings: SourceSettings, recordings: Sequence[Extent], saved: Mapping[str, Inverse]
) -> Inverse:
    """`saved` holds the inverse of each saved model or basis, by its path."""
    is_open, given = settings.inverse == "by_sensors", settings.regularisation
    for path, own in saved.items():
        if is_open or (given is None and own.method == settings.spectral_inverse):
            share = own.regularisation if given is None else given
            return Inverse(own.method, share, f"{path} was made with it" * is_open)
    if not (is_open and settings.space == "shell" and recordings):
        return Inverse.named_in(settings)
    if any(each.datatype == "meg" for each in recordings):
        return Inverse.named_in(settings, "the study has MEG")
    sensors = median(each.sensors for each in recordings)
    seconds = median(each.seconds for each in recordings)
    typical = f"the typical recording has {sensors:.0f} electrodes and {seconds:.0f} s"
    if sensors >= _SENSORS_FOR_DICS and seconds >= _SECONDS_FOR_DICS:
        return Inverse.named_in(settings, typical)
    return Inverse(
        "minimum_norm",
        _NOISE_SHARE_OF_MINIMUM_NORM if given is None else given,
        f"{typical} (DICS from {_SENSORS_FOR_DICS} electrodes and {_SECONDS_FOR_DICS} s)",
    )
