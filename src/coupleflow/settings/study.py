"""The whole config."""

from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from coupleflow.settings import limits
from coupleflow.settings.base import Count, Name, PathText, Section
from coupleflow.settings.cohorts import CohortSettings, ConditionSettings, ContrastSettings
from coupleflow.settings.multimetric import MultimetricSettings
from coupleflow.settings.multistage import ApplySettings, MultistageSettings
from coupleflow.settings.richclub import RichClubSettings
from coupleflow.settings.stages import CleaningSettings, CouplingSettings, SourceSettings
from coupleflow.settings.tms import ErpacSettings, ParafacSettings, TmsSettings

# Those that can be limited to some of the contrasts.
_CHOOSING = ("multimetric", "richclub", "erpac", "parafac")


class Settings(Section):
    output: PathText = Field("results", description="The folder for all results.")
    seed: Count = Field(0, ge=0, lt=2**63, description="The seed of every random choice.")
    cohorts: dict[Name, CohortSettings] = Field(min_length=1)
    conditions: dict[Name, ConditionSettings] = Field(default_factory=dict)
    contrasts: dict[Name, ContrastSettings] = Field(
        default_factory=dict, max_length=limits.CONTRASTS
    )
    cleaning: CleaningSettings = CleaningSettings.model_validate({})
    sources: SourceSettings = SourceSettings.model_validate({})
    coupling: CouplingSettings = CouplingSettings.model_validate({})
    multistage: MultistageSettings | None = None
    multimetric: MultimetricSettings | None = None
    richclub: RichClubSettings | None = None
    tms: TmsSettings | None = None
    erpac: ErpacSettings | None = None
    parafac: ParafacSettings | None = None
    apply: dict[Name, ApplySettings] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _tms_analyses_need_its_cleaning(cls, config: Any) -> Any:
        is_tms = isinstance(config, dict) and bool(config.keys() & {"erpac", "parafac"})
        return {"tms": {}, **config} if is_tms else config

    @field_validator(
        "conditions", "contrasts", "multistage", "tms", "apply", *_CHOOSING, mode="before"
    )
    @classmethod
    def _bare_key_is_an_empty_section(cls, value: Any) -> Any:
        return {} if value is None else value

    @model_validator(mode="after")
    def _sections_fit_together(self) -> Self:
        for name, contrast in self.contrasts.items():
            self._require_entry(f"contrasts.{name}.cohort", contrast.cohort, "cohorts")
            self._check_conditions(name, contrast)
        for name, application in self.apply.items():
            self._require_entry(f"apply.{name}.cohort", application.cohort, "cohorts")
            self._require_entry(f"apply.{name}.contrast", application.contrast, "contrasts")
        # With a reference cohort alone, there is still its basis to make.
        if self.multistage and not self.contrasts and self.multistage.reference not in self.cohorts:
            raise ValueError("multistage has nothing to compare; add an entry under contrasts")
        self._check_tms()
        for analysis in (name for name in _CHOOSING if getattr(self, name)):
            if not self.contrasts:
                raise ValueError(f"{analysis} has nothing to compare; add an entry under contrasts")
            for chosen in self.contrasts_of(analysis):
                self._require_entry(f"{analysis}.contrasts", chosen, "contrasts")
        if self.needs_coupling and self.coupling.frequencies[0] <= self.cleaning.highpass_hz:
            raise ValueError(
                "coupling.min_hz lies below the passband; raise it above cleaning.highpass_hz"
            )
        return self

    def _check_conditions(self, name: str, contrast: ContrastSettings) -> None:
        is_tms = any(name in self.contrasts_of(own) for own in ("erpac", "parafac"))
        for key, condition in contrast.conditions.items():
            self._require_entry(f"contrasts.{name}.{key}", condition, "conditions")
            if (
                is_tms
                and self.conditions[condition].events
                and (self.is_resting(name) or contrast.condition)
            ):
                raise ValueError(
                    f"contrasts.{name} chooses blocks of rest by their events, which a TMS "
                    "analysis cannot share; give that a contrast of its own, with entity: condition"
                )

    def is_resting(self, contrast: str) -> bool:
        """Whether events choose blocks of its recordings, and not TMS trials."""
        analyses = ("multistage", "multimetric", "richclub")
        return (
            not self.has_analysis
            or any(contrast in self.contrasts_of(own) for own in analyses)
            or any(own.contrast == contrast for own in self.apply.values())
        )

    def _check_tms(self) -> None:
        for name, own in (("erpac", self.erpac), ("parafac", self.parafac)):
            if own and self.tms:
                self.tms.require(name, *own.needs)
        for name in self.erpac.electrodes if self.erpac else ():
            self._require_entry("erpac.electrodes", name, "contrasts")
        if self.parafac:
            self._require_entry("parafac.placebo", self.parafac.placebo, "contrasts")
            for name, contrasts in self.parafac.models.items():
                for contrast in contrasts:
                    self._require_entry(f"parafac.models.{name}", contrast, "contrasts")

    @property
    def parafac_models(self) -> dict[str, list[str]]:
        """The contrasts of each."""
        own = self.parafac
        if own is None or own.models:
            return (
                {name: [*dict.fromkeys(each)] for name, each in own.models.items()} if own else {}
            )
        placebo = [own.placebo] if own.placebo else []
        others = [name for name in own.contrasts or self.contrasts if name != own.placebo]
        return {name: [*placebo, name] for name in others} or {name: [name] for name in placebo}

    @property
    def has_analysis(self) -> bool:
        return any(getattr(self, name) for name in ("multistage", "tms", "apply", *_CHOOSING))

    @property
    def needs_coupling(self) -> bool:
        return bool(self.multistage or self.apply or not self.has_analysis)

    @property
    def of_region_filters(self) -> dict[str, Any]:
        return {"sources": self.sources.without("space", "count", "depth_mm")}

    def contrasts_of(self, analysis: str) -> list[str]:
        own = getattr(self, analysis)
        if analysis == "parafac":
            return [*dict.fromkeys(name for each in self.parafac_models.values() for name in each)]
        return [*dict.fromkeys(getattr(own, "contrasts", ()) or self.contrasts)] if own else []

    def entries_of(self, analysis: str) -> list[str]:
        """Each has a folder of results, and a section in the report."""
        named = {"apply": [*self.apply], "parafac": [*self.parafac_models]}
        return named[analysis] if analysis in named else self.contrasts_of(analysis)

    def _require_entry(self, key: str, value: str | None, section: str) -> None:
        if value is not None and value not in (entries := getattr(self, section)):
            remedy = f"set it to one of: {', '.join(entries)}" if entries else "add it there"
            raise ValueError(f"{key} is {value!r}, which is not under {section}; {remedy}")
