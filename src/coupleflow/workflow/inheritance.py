"""Where a config leaves out a setting whose default has changed, what the user saved decides."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from coupleflow.cleaning.algorithms import FastIca
from coupleflow.cohorts.corrections import Correction
from coupleflow.errors import InputError
from coupleflow.storage.hdf5 import stored_settings
from coupleflow.workflow.settings import StudySettings

# The settings in each saved model or basis, by its path.
Saved = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True)
class Inherited:
    section: str
    key: str
    value: Any
    origin: str

    def __str__(self) -> str:
        value = str(self.value).lower()
        return f"{self.section}.{self.key} is {value}, which made {self.origin}."


def saved_settings(settings: StudySettings) -> Saved:
    saved = {}
    for analysis in settings.analyses.values():
        for path in analysis.saved_files(settings):
            with suppress(InputError):  # the analysis's check names the fault
                if {"sources", "coupling"} <= (own := stored_settings(path)).keys():
                    saved[path] = own
    return saved


def inheritance(
    settings: StudySettings, saved: Saved, corrections: Iterable[Correction]
) -> list[Inherited]:
    """What differs from the defaults. The first origin counts; the checks refuse a conflict."""
    first: dict[tuple[str, str], Inherited] = {}
    for each in _candidates(settings, saved, corrections):
        if each.key not in getattr(settings, each.section).model_fields_set:
            first.setdefault((each.section, each.key), each)
    return [
        each
        for (section, key), each in first.items()
        if each.value != getattr(getattr(settings, section), key)
    ]


def _candidates(
    settings: StudySettings, saved: Saved, corrections: Iterable[Correction]
) -> Iterator[Inherited]:
    # All recordings follow, or a group with more corrections would be cleaned differently.
    if any(each.get("decomposition", "").startswith(FastIca.name_prefix) for each in corrections):
        yield Inherited("cleaning", "ica", "fastica", "the components in the table of corrections")
    for path, own in saved.items():
        if "cleaning" in own:
            yield Inherited("cleaning", "ica", own["cleaning"].get("ica", "fastica"), path)
    for section, analysis in settings.analyses.items():
        for path in saved.keys() & analysis.saved_files(settings):
            for key, value in analysis.taken_from(saved[path].get(section, {})).items():
                yield Inherited(section, key, value, path)


def with_inherited(settings: StudySettings, inherited: Iterable[Inherited]) -> StudySettings:
    for each in inherited:
        section = getattr(settings, each.section).model_copy(update={each.key: each.value})
        settings = settings.model_copy(update={each.section: section})
    return settings
