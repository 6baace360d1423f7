"""What the plan of each stage and analysis offers to the rules, the checks and the overview."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

from coupleflow.cohorts.header import Header
from coupleflow.errors import Problems
from coupleflow.workflow.costs import Cost, CostOfJob
from coupleflow.workflow.plan import Plan, Recordings


class PartPlan(ABC):
    """The plan of one stage or analysis.

    Methods that take wildcards serve the rules as input, params or cost functions.
    """

    def __init__(self, plan: Plan, recordings: Recordings) -> None:
        self.plan, self.recordings = plan, recordings

    @abstractmethod
    def costs(self) -> list[Cost]:
        """Return the cost of each job."""

    def check(self, problems: Problems) -> None:  # noqa: B027
        """Add all that can be known to be wrong before a job starts."""

    def describe(self) -> Iterable[str]:
        """Return the choices that it made by itself, to print at the start and in the report."""
        return ()

    def reach(self) -> tuple[float, float] | None:
        """Return the lowest and the highest frequency that it analyses, if it chooses them."""
        return None

    @property
    def headers(self) -> list[Header]:
        """Return the headers of those of its recordings that can be read."""
        return [*self.plan.headers.readable(self.recordings.values()).values()]


def per_recording(recordings: Recordings, *costs: CostOfJob) -> list[Cost]:
    return [cost({"cohort": cohort, "name": name}) for cohort, name in recordings for cost in costs]


def per_contrast(names: Iterable[str], *costs: CostOfJob) -> list[Cost]:
    return [cost({"contrast": name}) for name in names for cost in costs]
