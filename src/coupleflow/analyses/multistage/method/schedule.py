"""Number all the bags of an analysis, so that any range of them can be a job."""

import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Literal

from coupleflow.coupling.records import MEASURES
from coupleflow.stats.folds import Folds
from coupleflow.stats.grouping import Grouping

from ..settings import NULLS, BaggingSettings, Classifier, Null

# Bags that share one stream of random numbers. Changing it changes every result.
BLOCK_BAGS = 4096
_SCORE_ERROR = 0.01
_TREE_SCORE_ERROR = 0.05
# The default test of the accuracy adds at most this share of the bags of both nulls.
_ACCURACY_TEST_BUDGET = 0.75
FIRST_STAGE = 40


@dataclass(frozen=True)
class Series:
    """One way of bagging, repeated in *rounds*: labelings, or fresh sets of shadows.

    A *run* is all bags of one round and split, and it consists of blocks. Runs are ordered by
    round first, so more rounds only add blocks at the end.
    """

    name: str
    bags: int
    bag_size: int
    svm_c: float
    # The bags are drawn from this many features, from the first on.
    features: int
    first_feature: int = 0
    classifier: Literal["svm"] | Classifier = "svm"
    inner_folds: Folds = "loo"
    # So many splits, from the first on.
    splits: int = 1
    first_split: int = 0
    rounds: int = 1
    # Whether the rounds are all distinct labelings in turn, and not random ones.
    is_exhaustive: bool = field(default=False, repr=False)

    @property
    def has_shadows(self) -> bool:
        return self.name == "shadow"

    @property
    def feature_slice(self) -> slice:
        return slice(self.first_feature, self.first_feature + self.features)

    @property
    def columns(self) -> int:
        return self.features * (1 + self.has_shadows)

    @property
    def choices(self) -> dict[str, Any]:
        """Return the fields that decide a block's counts. The number of rounds is not one.

        Only an exhaustive series has the key `is_exhaustive`. So its shards never mix with those
        of random labelings, and those keep their folder.
        """
        left_out = ("rounds",) if self.is_exhaustive else ("rounds", "is_exhaustive")
        return {key: value for key, value in asdict(self).items() if key not in left_out}

    @property
    def blocks_per_run(self) -> int:
        return math.ceil(self.bags / BLOCK_BAGS)

    @property
    def blocks(self) -> int:
        return self.rounds * self.splits * self.blocks_per_run

    def runs_of(self, start: int, stop: int) -> range:
        return range(start // self.blocks_per_run, math.ceil(stop / self.blocks_per_run))

    def round_and_split(self, run: int) -> tuple[int, int]:
        return divmod(run, self.splits)

    def bags_between(self, start: int, stop: int) -> int:
        def before(block: int) -> int:
            run, within = divmod(block, self.blocks_per_run)
            return run * self.bags + within * BLOCK_BAGS

        return before(stop) - before(start)

    def score_error(self, top_share: float) -> float:
        """Return the Monte-Carlo error of an average score in one run."""
        return math.sqrt(top_share * (1 - top_share) * self.columns / self.bags / self.bag_size)


def _series(name: str, settings: BaggingSettings, features: int, **changes: Any) -> Series:
    series = replace(Series(name, 1, settings.bag_size, settings.svm_c, features), **changes)
    return _with_bags(series, settings.bags, settings.top_share, _SCORE_ERROR)


def _with_bags(series: Series, bags: int | str, top_share: float, error: float) -> Series:
    if not isinstance(bags, int):
        per_feature = top_share * (1 - top_share) / error**2
        bags = math.ceil(round(per_feature * series.features / series.bag_size, 6))
    return replace(series, bags=bags)


def null_series(
    null: Null,
    settings: BaggingSettings,
    features: int,
    folds: int,
    grouping: Grouping | None = None,
) -> Series:
    """Return the series of one null. Only the null that selects is needed in the outer folds.

    Without a `grouping`, its labelings are taken to be too many to use all.
    """
    rounds = settings.shadow_repeats if null == "shadow" else settings.permutations + 1
    splits = folds + 1 if null == settings.selection else 1
    series = _series(null, settings, features, rounds=rounds, splits=splits)
    if null == "permutation" and grouping and (exact := grouping.exact_labelings(rounds - 1)):
        return replace(series, rounds=exact, is_exhaustive=True)
    return series


def accuracy_series(
    settings: BaggingSettings, features: int, folds: int, grouping: Grouping
) -> Series:
    """Return the series that each relabeling for the accuracy's p counts.

    By default it has one short run per fold.
    """
    if settings.accuracy_permutations != "auto":
        series = null_series(settings.selection, settings, features, folds, grouping)
        return replace(series, splits=folds, first_split=1)
    nulls = [null_series(null, settings, features, folds, grouping) for null in NULLS]
    budget = _ACCURACY_TEST_BUDGET * sum(series.bags_between(0, series.blocks) for series in nulls)
    bags = math.ceil(
        budget / (folds + 1) / (grouping.relabelings(settings.accuracy_relabelings) + 1)
    )
    series = _series("accuracy", settings, features, splits=folds, first_split=1)
    return replace(series, bags=min(bags, series.bags))


def accuracy_stages(
    settings: BaggingSettings, grouping: Grouping | None = None
) -> dict[str, range]:
    """Return the labelings that are always validated, and those that only a small p needs.

    An exact test needs all of them. Without a `grouping`, they are taken to be too many for that.
    """
    most = settings.accuracy_relabelings
    if most and grouping and (exact := grouping.exact_labelings(most)):
        return {"accuracy": range(exact), "accuracy_more": range(0)}
    labelings = range(most + 1 if most else 0)
    return {"accuracy": labelings[:FIRST_STAGE], "accuracy_more": labelings[FIRST_STAGE:]}


def control_series(
    settings: BaggingSettings, features: int, has_both_measures: bool = True
) -> list[Series]:
    """Return the series of the controls, each with the true labels and one other choice.

    The first changes only the bags.
    """
    if (controls := settings.controls) is None:
        return []
    changes: dict[str, dict[str, Any]] = {"other_bags": {}}
    changes |= {f"bag_size_{size}": {"bag_size": size} for size in controls.bag_sizes}
    changes |= {f"inner_folds_{folds}": {"inner_folds": folds} for folds in controls.inner_folds}
    changes |= {name: {"classifier": name} for name in controls.classifiers}
    series = {name: _series(name, settings, features, **change) for name, change in changes.items()}
    if tree := series.get("tree"):
        fewer = _with_bags(tree, controls.tree_bags, settings.top_share, _TREE_SCORE_ERROR)
        series["tree"] = tree if controls.tree_bags == "auto" and tree.bags < fewer.bags else fewer
    per_measure = features // len(MEASURES)
    return [*series.values()] + [
        _series(f"{measure}_alone", settings, per_measure, first_feature=index * per_measure)
        for index, measure in enumerate(MEASURES if has_both_measures else ())
    ]
