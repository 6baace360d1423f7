"""What the plan of every analysis offers to the rules, to the checks and to the overview."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import Any, ClassVar

from coupleflow.cleaning.passband import Band, Passband
from coupleflow.cohorts.contrasts import Contrast
from coupleflow.errors import Problems
from coupleflow.workflow.costs import Cost, Wildcards
from coupleflow.workflow.plan import Plan, Recordings


class AnalysisPlan(ABC):
    """Methods that take wildcards serve the rules as input or params functions."""

    # Its key in the config, and its folder.
    name: ClassVar[str]

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        chosen = plan.settings.contrasts_of(self.name)
        # Those that are faulty are missing here; the checks have named them.
        self.compared = {name: plan.contrasts[name] for name in chosen if name in plan.contrasts}

    @abstractmethod
    def check(self, problems: Problems) -> None:
        """Add all that can be known to be wrong before a job starts."""

    @abstractmethod
    def costs(self) -> list[Cost]: ...

    def describe(self) -> Iterable[str]:
        """What it has settled by itself. This is told at the start, and in the report."""
        return ()

    @property
    def recordings(self) -> Recordings:
        return self.plan.recordings_of(self.compared)

    def path(self, name: str) -> str:
        return self.plan.paths.of_contrast(self.name, name)

    def paths(self, *names: str) -> dict[str, str]:
        """By the name of each file without its extension."""
        return {name.split(".")[0]: self.path(name) for name in names}

    def all_paths(self, pattern: str) -> list[str]:
        return [
            pattern.format(contrast=entry) for entry in self.plan.settings.entries_of(self.name)
        ]

    def for_report(self, patterns: dict[str, str]) -> dict[str, list[str]]:
        return {f"{self.name}_{kind}": self.all_paths(each) for kind, each in patterns.items()}

    def given(self, *keys: str) -> dict[str, Any]:
        """The settings of a rule that uses these."""
        own = getattr(self.plan.settings, self.name)
        return {"seed": self.plan.settings.seed, self.name: own.only(*keys)}

    def contrast(self, wildcards: Wildcards) -> Contrast:
        return self.compared[wildcards["contrast"]]

    def files(self, pattern: str) -> Callable[[Wildcards], list[str]]:
        """An input function for one kind of file of all recordings in a contrast."""

        def paths(wildcards: Wildcards) -> list[str]:
            own = self.contrast(wildcards)
            return self.plan.outputs(pattern, own.cohort, own.recordings)

        return paths

    def counts(self, wildcards: Wildcards) -> list[int]:
        """How many of those files belong to each row in turn."""
        return [len(member.recordings) for member in self.contrast(wildcards).members]

    def rows(self, wildcards: Wildcards) -> dict[str, list[Any]]:
        return self.contrast(wildcards).rows()

    def passband(self) -> Passband | None:
        """It reads every header, so jobs get it from a file."""
        headers = self.plan.headers.readable(self.recordings.values()).values()
        if not headers:
            return None
        return Passband(
            min(each.sampling_hz for each in headers),
            max(self.plan.settings.cleaning.highpass_hz, *(each.highpass_hz for each in headers)),
            min(each.lowpass_hz for each in headers),
        )

    def reach(self) -> Band | None:
        """The lowest and the highest frequency that it analyses, if it has bands of its own."""
        return None

    def reach_of(self, bands: dict[str, Any]) -> Band | None:
        """A band is of use as long as its middle holds a signal."""
        passband = self.passband()
        middles = [sum(own) / 2 for own in passband.among(bands).values()] if passband else []
        return (min(middles), max(middles)) if middles else None

    def check_durations(self, seconds: float, problems: Problems) -> None:
        for header in self.plan.headers.readable(self.recordings.values()).values():
            if header.usable_seconds < seconds:
                problems.add(
                    f"{header.path} gives {header.usable_seconds:.1f} s, and {self.name} needs "
                    f"{seconds:g}. List it under its cohort's exclude."
                )

    def bands_ruled_out(self, bands: dict[str, Any]) -> Iterator[str]:
        passband = self.passband()
        lost = [
            f"{name} ({low:g} to {high:g} Hz)"
            for name, (low, high) in bands.items()
            if passband and not passband.holds((low, high))
        ]
        if lost:
            yield f"The common passband ({passband}) rules out {', '.join(lost)}."
