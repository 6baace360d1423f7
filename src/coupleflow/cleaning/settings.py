"""Settings of the cleaning of continuous recordings."""

from typing import Literal, Self

from pydantic import Field, model_validator

from coupleflow.settings.base import Count, Number, Section


class CleaningSettings(Section):
    line_hz: Number | None = Field(
        None, ge=0, description="Line frequency, or 0 for no notch. By default each sidecar's."
    )
    notch_harmonics: Count = Field(6, ge=0, description="Harmonics notched beside the line.")
    notch_width_hz: Number = Field(1.0, gt=0, le=10, description="Width of each notch.")
    highpass_hz: Number = Field(0.5, gt=0, description="Edge of the high-pass filter.")
    reference: Literal["average", "rest"] = Field(
        "average", description="The reference of EEG: `average`, or `rest` for infinity."
    )
    ica: Literal["fastica", "infomax"] = Field(
        "fastica",
        description="`fastica` in two bands, or extended `infomax` in one, fitted on 1 to 100 Hz.",
    )
    ica_variance: Number = Field(
        1.0, gt=0, le=1, description="ICA takes the principal components that hold this share."
    )
    split_hz: Number = Field(30.0, gt=0, description="Where the two ICA bands meet.")
    low_components: Count = Field(
        100, ge=0, description="ICA components below the split, at most; 0 for no ICA there."
    )
    high_components: Count = Field(40, ge=0, description="The same above the split.")
    ica_iterations: Count = Field(1000, ge=1, description="Iterations per component, at most.")
    ica_restarts: Count = Field(5, ge=0, description="New starts for a component that fails.")
    channel_threshold: Number = Field(
        4.0,
        gt=1,
        description="A channel is bad when the part that its neighbours do not explain is this "
        "many times the median channel's.",
    )
    jump_threshold: Number = Field(
        30.0, gt=1, description="A step of this many robust SDs between two samples is a jump."
    )
    muscle_threshold: Number = Field(
        3.0,
        gt=1,
        description="A segment is muscle when its amplitude above the split, over all channels, "
        "is this many times the usual.",
    )
    amplitude_threshold: Number = Field(
        5.0,
        gt=1,
        description="A segment is bad when half of the channels have this many times their "
        "usual amplitude.",
    )
    eeg_labeller: Literal["rules", "iclabel", "eyes", "blinks", "moments"] = Field(
        "rules",
        description="What recognises artifacts below the split: `rules`, `iclabel`, `eyes` (by "
        "their maps), `blinks` (by their shape) or `moments` (kurtosis, entropy and skewness).",
    )
    meg_labeller: Literal["rules", "megnet", "moments"] = Field(
        "rules", description="The same for MEG: `rules`, `megnet` or `moments`."
    )
    label_probability: Number = Field(
        0.8, gt=0, le=1, description="How sure ICLabel or MEGnet must be of an artifact."
    )

    @model_validator(mode="after")
    def _bands_are_in_order(self) -> Self:
        if self.split_hz <= self.highpass_hz:
            raise ValueError("split_hz must be above highpass_hz")
        if self.line_hz and self.line_hz <= self.notch_width_hz:
            raise ValueError("line_hz must be above notch_width_hz, or 0 for no notch")
        return self
