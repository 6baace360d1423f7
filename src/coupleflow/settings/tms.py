"""Settings of TMS-EEG: its cleaning, and both of its analyses."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from coupleflow.settings import limits
from coupleflow.settings.base import (
    ONE_OR_MORE,
    Count,
    Name,
    Number,
    PathText,
    Section,
    Text,
    Texts,
)
from coupleflow.settings.cohorts import AnalysisSettings

# In cycles of the phase, from the first pulse: the local maps, and the topographies' centres.
LOCAL_CYCLES, WINDOW_CYCLES, HALF_WINDOW = (-0.5, 4.5), range(-2, 7), 0.1
# Each trial's power is z-scored over this much time on both sides of the pulse.
SCORED_SECONDS = 1.0


def _rising(span: tuple[float, float]) -> tuple[float, float]:
    if span[0] >= span[1]:
        raise ValueError("the first number must be the smaller")
    return span


Span = Annotated[tuple[Number, Number], AfterValidator(_rising)]


class TmsSettings(Section):
    pulses: Texts = Field(
        ("auto",),
        min_length=1,
        description="The names of the events or annotations that mark pulses, or `artifact` to "
        "find them in the signal. docs/tms.md says how `auto` chooses.",
    )
    pulse_uv: Number = Field(
        500.0, gt=0, description="A step this large, on a quarter of the channels, is a pulse."
    )
    train_gap_s: Number = Field(0.5, ge=0, description="Pulses closer than this form one train.")
    cut_ms: Span = Field(
        (-2.0, 10.0), description="What is cut around each pulse, and interpolated."
    )
    epoch_s: Span = Field((-1.6, 1.6), description="From before the first pulse to after the last.")
    sampling_hz: Number = Field(
        1000.0, ge=200, description="Faster recordings are brought down to it."
    )
    band_hz: Span = Field(
        (1.0, 80.0), description="The passband. 0 or the Nyquist frequency leaves an end open."
    )
    fit_artifacts: bool = Field(
        True,
        description="Before ICA, subtract the decay, and bridge the muscle twitch and the "
        "recharge.",
    )
    components: Count = Field(100, ge=0, description="ICA components, at most; 0 for no ICA.")
    spatial_filters: Annotated[
        tuple[Literal["auto", "varying", "sound", "ssp_sir"], ...], ONE_OR_MORE
    ] = Field(
        ("auto",),
        description="After ICA: any of `varying`, `sound` and `ssp_sir`, or `[]`. `auto` is "
        "`varying` where `fit_artifacts` is on.",
    )
    artifact_uv: Number = Field(
        30.0,
        gt=0,
        description="What is this large right after the cut counts as an artifact.",
    )
    reference: Literal["average", "rest", "ears"] = Field(
        "average", description="`average`, `rest`, or `ears` for linked ears or mastoids."
    )
    baseline_s: Span = Field((-1.0, -0.05), description="Its mean is subtracted from each trial.")
    reject_uv: Number = Field(
        200.0, gt=0, description="Trials that exceed this within 1 s of a pulse are left out."
    )
    min_trials: Count = Field(
        10, ge=4, description="The fewest that a subject may have in a condition."
    )

    @model_validator(mode="after")
    def _spans_fit_together(self) -> Self:
        if not self.cut_ms[0] <= 0 < self.cut_ms[1] <= 100 or self.cut_ms[0] < -100:
            raise ValueError("cut_ms must hold the pulse at 0, and lie within 100 ms of it")
        if not (-20 <= self.epoch_s[0] <= -0.5 and 0.5 <= self.epoch_s[1] <= 20):
            raise ValueError("epoch_s must reach 0.5 to 20 s to either side of the pulse")
        if not self.epoch_s[0] <= self.baseline_s[0] < self.baseline_s[1] - 0.01 < 0:
            raise ValueError("baseline_s must lie between the start of epoch_s and the pulse")
        if self.band_hz[0] < 0:
            raise ValueError("band_hz must start at 0 or above")
        return self

    @property
    def filters(self) -> tuple[str, ...]:
        automatic = ("varying",) if self.fit_artifacts else ()
        named = (automatic if own == "auto" else (own,) for own in self.spatial_filters)
        return tuple(dict.fromkeys(name for own in named for name in own))

    def require(self, analysis: str, seconds: tuple[float, float], hz: tuple[float, float]) -> None:
        if seconds[0] < self.epoch_s[0] or seconds[1] > self.epoch_s[1]:
            raise ValueError(
                f"the slowest window of {analysis} needs tms.epoch_s to cover "
                f"[{seconds[0]:.2f}, {seconds[1]:.2f}]; widen that, or raise the frequency"
            )
        if hz[0] < self.band_hz[0] or hz[1] > min(self.band_hz[1], self.sampling_hz / 4):
            raise ValueError(
                f"{analysis} takes {hz[0]:g} to {hz[1]:g} Hz, which must lie in tms.band_hz and "
                "under a quarter of tms.sampling_hz; change one of them"
            )


class ErpacSettings(AnalysisSettings):
    electrodes: dict[Name, Texts] = Field(
        {},
        description="For each contrast, those under the coil, such as `{motor: [C1, C3]}`. By "
        "default the local analyses take the mean of all.",
    )
    phase_hz: Annotated[tuple[Annotated[Number, Field(gt=0)], ...], ONE_OR_MORE] = Field(
        (5.0, 11.0, 23.0),
        min_length=1,
        description="Frequencies of the phase. A train is analysed at the one within 10% of its "
        "rate.",
    )
    amplitude_hz: Span = Field(
        (30.0, 45.0), description="Those of the amplitude, in steps of 1 Hz."
    )
    cycles: Number = Field(3.0, ge=2, le=20, description="Of each wavelet, within 6 σ.")
    csd: bool = Field(True, description="Take the current source density first.")
    subtract_evoked: bool = Field(
        True, description="Take the mean from the trials first, so that it cannot mimic coupling."
    )
    exclude_artifacts: bool = Field(
        True, description="Do not test the times and electrodes that still hold an artifact."
    )
    surrogates: Count = Field(500, ge=19, le=20_000, description="Shuffles, and relabelings.")
    alpha: Number = Field(0.05, gt=0, lt=1, description="The level of every test.")

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if max(self.phase_hz) >= self.amplitude_hz[0]:
            raise ValueError("phase_hz must lie under amplitude_hz")
        if self.alpha * (self.surrogates + 1) < 1:
            raise ValueError("no p can be as low as alpha; raise it, or raise surrogates")
        return self

    @property
    def needs(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """Of the epochs: their seconds, and their frequencies."""
        reach, slowest = HALF_WINDOW + self.cycles / 2 + 0.05, min(self.phase_hz)
        seconds = (WINDOW_CYCLES[0] - reach) / slowest, (WINDOW_CYCLES[-1] + reach) / slowest
        return seconds, (slowest, self.amplitude_hz[1])


class ParafacSettings(AnalysisSettings):
    models: dict[Name, Texts] = Field(
        {},
        description="For each model, the contrasts (after against before) whose conditions it "
        "holds. By default each contrast is a model, together with the placebo.",
    )
    placebo: Text | None = Field(
        None, description="The contrast with whose change the others in its models are compared."
    )
    frequency_hz: Span = Field((4.0, 34.0), description="The frequencies, in steps of 1 Hz.")
    time_s: Span = Field((0.04, 1.0), description="The times after the pulse, in steps of 10 ms.")
    baseline_s: Span = Field((-0.1, -0.05), description="Its mean z-score is subtracted.")
    cycles: Number = Field(3.5, ge=1, le=20, description="The length of each Hann window.")
    rank: Count = Field(3, ge=1, le=20, description="Components of the model that is tested.")
    highest_rank: Count = Field(8, ge=0, le=20, description="The table of ranks goes up to this.")
    starts: Count = Field(5, ge=2, le=50, description="Random starts of each fit.")
    blind_profiles: bool = Field(
        True,
        description="Find the profiles in space, frequency and time without knowing the "
        "conditions.",
    )
    profiles: PathText | None = Field(
        None, description="The `model.h5` of an earlier run, on whose profiles to project instead."
    )
    shuffle: Literal["within", "free"] = Field(
        "within", description="Conditions `within` each subject, or the paper's `free` shuffle."
    )
    allow_for_crosstalk: bool = Field(
        True,
        description="A component's change must exceed what it can take on of a larger one's.",
    )
    permutations: Count = Field(
        1000, ge=39, le=limits.REPEATS * 100, description="Shuffles of each test."
    )
    alpha: Number = Field(
        0.05, gt=0, lt=1, description="Its level, over both sides and all components."
    )

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        for key in ("time_s", "baseline_s"):
            low, high = getattr(self, key)
            if max(-low, high) > SCORED_SECONDS or high - low < 0.0099:
                raise ValueError(
                    f"{key} must span 10 ms or more, within {SCORED_SECONDS:g} s of the pulse"
                )
        if self.frequency_hz[0] <= 0:
            raise ValueError("frequency_hz must lie above 0")
        if empty := [name for name, own in self.models.items() if not own]:
            raise ValueError(f"the model {empty[0]} has no contrast; list one or more")
        return self

    @property
    def needs(self) -> tuple[tuple[float, float], tuple[float, float]]:
        reach = SCORED_SECONDS + self.cycles / 2 / self.frequency_hz[0] + 0.01
        return (-reach, reach), self.frequency_hz
