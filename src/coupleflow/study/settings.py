"""The whole config: the shared sections, and one for each analysis."""

from collections.abc import Mapping
from typing import Any

from pydantic import create_model, model_validator

from coupleflow.settings.parse import parse
from coupleflow.study.analyses import ANALYSES
from coupleflow.workflow.settings import AnalysisSettings, StudySettings

SECTIONS = {key: own.subclass(AnalysisSettings, "settings") for key, own in ANALYSES.items()}


class _Completed(StudySettings):
    @model_validator(mode="before")
    @classmethod
    def _add_what_is_implied(cls, config: Any) -> Any:
        """A bare key is an empty section, and an analysis of trials needs their cleaning."""
        if not isinstance(config, dict):
            return config
        needs_tms = any(own.takes == "trials" for key, own in SECTIONS.items() if key in config)
        given = {"tms": {}, **config} if needs_tms else config
        may_be_bare = {"conditions", "contrasts", "tms", *SECTIONS}
        return given | {key: {} for key in may_be_bare & given.keys() if given[key] is None}


_FIELDS: dict[str, Any] = {key: (section | None, None) for key, section in SECTIONS.items()}
Settings = create_model("Settings", __base__=_Completed, **_FIELDS)


def parse_settings(config: Mapping[str, Any]) -> StudySettings:
    return parse(Settings, config)
