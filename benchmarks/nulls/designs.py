"""Draw studies from the resting recordings, with random labels or with a real effect."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from coupleflow.cleaning.files import quality_table
from coupleflow.stats.grouping import Grouping
from coupleflow.stats.seeds import generator
from nulls.rates import Bench, Outcome
from nulls.resting import Resting

COHORTS = ("moscow", "perak", "kyiv")
DESIGNS = ("two groups", "covariates", "pairs", "blocks")
PEOPLE, PAIRS = 36, 20
# The column of participants.tsv that parts each cohort in two, and really goes with its EEG.
_TRAITS = {"moscow": "group", "perak": "group", "kyiv": "sex"}

# The rows of `Pool.recordings` that a study takes, and their grouping.
Study = tuple[np.ndarray, Grouping]
Analyse = Callable[[np.ndarray, Grouping, int], Outcome]


@dataclass(frozen=True)
class Pool:
    recordings: list[Resting]

    @classmethod
    def of(cls, bench: Bench) -> "Pool":
        cohorts = (Resting.all_in(bench.data / name, bench.output) for name in COHORTS)
        return cls([resting for cohort in cohorts for resting in cohort])

    def _column(self, read: Callable[[Any], str]) -> np.ndarray:
        return np.array([read(resting.recording) for resting in self.recordings])

    @cached_property
    def cohort(self) -> np.ndarray:
        return self._column(lambda recording: recording.root.name)

    @cached_property
    def subject(self) -> np.ndarray:
        return self._column(lambda recording: f"{recording.root.name} {recording.subject}")

    @cached_property
    def is_open(self) -> np.ndarray:
        return self._column(lambda recording: recording.entities["task"]) == "open"

    @cached_property
    def trait(self) -> np.ndarray:
        def read(recording: Any) -> str:
            path = recording.root / "participants.tsv"
            header, *rows = (line.split("\t") for line in path.read_text().splitlines())
            column = header.index(_TRAITS[recording.root.name])
            return {row[0]: row[column] == rows[0][column] for row in rows}[recording.subject]

        return self._column(read)

    @cached_property
    def pairs(self) -> np.ndarray:
        """Return each person's rows with eyes closed and open, as `(n_people, 2)`."""
        by_subject = (
            np.flatnonzero(self.subject == subject) for subject in np.unique(self.subject)
        )
        return np.array(
            [rows[np.argsort(self.is_open[rows])] for rows in by_subject if len(rows) == 2]
        )

    @cached_property
    def quality(self) -> np.ndarray:
        paths = [resting.cleaning() for resting in self.recordings]
        return quality_table(paths, [1] * len(paths))

    def _draw_rows(self, cohort: str, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.choice(np.flatnonzero((self.cohort == cohort) & ~self.is_open), count, False)

    def random(self, design: str, seed: int) -> Study:
        """Draw a study with random labels. Cohorts take turns, as do equal and unequal groups."""
        rng = generator(seed, "nulls", design)
        if design == "pairs":
            rows = rng.permuted(rng.choice(self.pairs, PAIRS, False), axis=1).ravel()
            return rows, Grouping.of(np.arange(len(rows)) % 2, self.subject[rows])
        if design == "blocks":
            rows = np.concatenate([self._draw_rows(cohort, PEOPLE // 3, rng) for cohort in COHORTS])
            return rows, _in_blocks(seed, rng)
        rows = self._draw_rows(COHORTS[seed % 3], PEOPLE, rng)
        trait = self.trait[rows] * (design == "covariates")
        # With covariates, those who have the trait are more often cases.
        is_case = np.argsort(np.argsort(rng.normal(-trait.astype(float)))) < (18, 12)[seed % 2]
        if design == "two groups":
            return rows, Grouping.of(is_case)
        age = _ages(is_case, rng.uniform(0.5, 2), rng)
        return rows, Grouping.of(is_case, covariates=np.column_stack([age, trait, 1 - trait]))

    def eyes(self, design: str, seed: int) -> Study:
        """Draw a study whose cases have their eyes closed. Without pairs, they are other people."""
        rng = generator(seed, "power", design)
        if design == "pairs":
            rows = rng.choice(self.pairs, PAIRS, False).ravel()
            return rows, Grouping.of(~self.is_open[rows], self.subject[rows])
        is_case = rng.permutation(PEOPLE) % 2 == 0
        covariates = _ages(is_case, 1, rng)[:, None] if design == "covariates" else None
        grouping = Grouping.of(is_case, covariates=covariates)
        grouping = _in_blocks(seed, rng) if design == "blocks" else grouping
        both = rng.choice(self.pairs, PEOPLE, False)
        return np.where(grouping.is_case, *both.T), grouping


def _ages(is_case: np.ndarray, gap: float, rng: np.random.Generator) -> np.ndarray:
    """Draw ages that have nothing to do with the EEG. The cases are older by `gap` SDs."""
    return 40 + 10 * (rng.standard_normal(len(is_case)) + gap * is_case)


def _in_blocks(seed: int, rng: np.random.Generator) -> Grouping:
    """Draw three sites with 25%, 50% and 75% of cases. With odd seeds they are covariates too."""
    site = np.repeat(range(3), PEOPLE // 3)
    is_case = np.concatenate([rng.permutation(12) < cases for cases in rng.permutation([3, 6, 9])])
    return Grouping.of(is_case, block=site, covariates=np.eye(3)[site] if seed % 2 else None)


def run_designs(
    bench: Bench, name: str, pool: Pool, analyse: Analyse, with_effect: Analyse | None = None
) -> None:
    def draw(run: Analyse, study: Callable[[str, int], Study], design: str, seed: int) -> Outcome:
        return run(*study(design, seed), seed)

    for design in DESIGNS:
        bench.null(f"{name}, {design}", partial(draw, analyse, pool.random, design))
        power = partial(draw, with_effect or analyse, pool.eyes, design)
        bench.describe(f"{name}, {design}, power", power)


def accuracy_checks(table: Mapping[str, Sequence[Any]], grouping: Grouping) -> Outcome:
    """Check `accuracies.tsv`. Covariates and blocks do tell the groups apart, as they should."""
    checks = {}
    for row, name in enumerate(table["classifier"]):
        is_null = name != "confounds" or not (grouping.covariates.size or any(grouping.block))
        level, bound = ("0.05", "0.025") if is_null else ("-", "-")
        checks[f"{name}: accuracy @-"] = table["balanced_accuracy"][row]
        checks[f"{name}: p @{level}"] = table["accuracy_p"][row] <= 0.05
        checks[f"{name}: interval over 0.5 @{bound}"] = table["interval_low"][row] > 0.5
    return checks
