"""Settings of the stages that every recording passes through."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from coupleflow.settings import limits
from coupleflow.settings.base import Count, Number, Section

# Lets 11.3 or 13.5 stand for the grid's 11.31 and 13.45 Hz.
_ROUNDING = 1.005
REGIONS = 82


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


class SourceSettings(Section):
    space: Literal["shell", "aal"] = Field(
        "shell",
        description="Between what the wavelets' coupling is computed: the points of the `shell`, "
        "or the 82 regions of `aal`.",
    )
    count: Count = Field(457, ge=10, le=limits.SOURCES, description="Points on the source shell.")
    depth_mm: Number = Field(7.0, ge=3, le=25, description="Its depth under the pial envelope.")
    inverse: Literal["auto", "dics", "eloreta", "minimum_norm", "bma"] = Field(
        "auto",
        description="`dics`, `eloreta`, `minimum_norm`, or `bma` for Bayesian model averaging. "
        "`auto` is DICS for the shell, and eLORETA for regions.",
    )
    regularisation: Number = Field(
        0.05, ge=0, le=1, description="Of the inverse, as a share of mean sensor power."
    )
    region_orientation: Literal["fixed", "strongest"] = Field(
        "fixed",
        description="The direction of a region's current: `fixed` is the same in everybody, and "
        "`strongest` that of most power.",
    )
    bma_burn_in: Count = Field(4000, ge=0, description="Steps before BMA starts to average.")
    bma_samples: Count = Field(3000, ge=1, description="Steps that it averages.")

    @property
    def points(self) -> int:
        """Of the wavelets' coupling matrices."""
        return REGIONS if self.space == "aal" else self.count

    @property
    def spectral_inverse(self) -> str:
        # A beamformer's points have directions of their own, and do not add up to a region well.
        return "dics" if (self.inverse, self.space) == ("auto", "shell") else self.broadband_inverse

    @property
    def broadband_inverse(self) -> str:
        return "eloreta" if self.inverse == "auto" else self.inverse


class CouplingSettings(Section):
    min_hz: Number = Field(2.8, gt=0, description="The lowest wavelet frequency.")
    max_hz: Number = Field(128.0, gt=0, description="The highest wavelet frequency.")
    per_octave: Count = Field(
        4, ge=1, le=32, description="Wavelets per octave, at 2^(k / per_octave) Hz."
    )
    cycles: Number = Field(5.83, ge=3, le=50, description="The wavelets' f/σf.")
    phase_measure: Literal["wpli", "wpli2_debiased"] = Field(
        "wpli", description="`wpli`, or `wpli2_debiased` for its debiased square."
    )
    min_windows: Count = Field(
        50, ge=3, description="The fewest clean windows that a recording may have at a frequency."
    )
    equal_seconds: Number | None = Field(
        None,
        gt=0,
        description="Use just this many seconds of clean windows from every recording, so that "
        "wPLI has the same bias in all. By default all windows count.",
    )

    @property
    def frequencies(self) -> tuple[float, ...]:
        first = math.ceil(self.per_octave * math.log2(self.min_hz / _ROUNDING))
        last = math.floor(self.per_octave * math.log2(self.max_hz * _ROUNDING))
        return tuple(2 ** (step / self.per_octave) for step in range(first, last + 1))

    @model_validator(mode="after")
    def _has_frequencies(self) -> Self:
        if not self.frequencies:
            raise ValueError(
                f"no wavelet lies between min_hz {self.min_hz:g} and max_hz {self.max_hz:g}; "
                "widen the range"
            )
        return self
