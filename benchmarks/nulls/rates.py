"""Count how often each check fires, and say whether that is within chance of its level."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import binom

from coupleflow.storage.tables import write_table
from coupleflow.tables import table_of

# By the name of each check: whether it fired in one draw, or the share of its tests that did.
Outcome = Mapping[str, Any]

# There are a few hundred rates, so a limit at 5% would be passed many times by chance.
_FALSE_ALARM = 0.001
_task: list[Callable[[Any], Any]] = []


def _call(item: Any) -> Any:
    return _task[-1](item)


def level_of(check: str) -> float | None:
    """Return a check's level. Its name may end in it, as in `p @0.025`, or in `@-` for none."""
    level = check.partition("@")[2] or "0.05"
    return None if level == "-" else float(level)


@dataclass
class Bench:
    data: Path
    output: Path
    draws: int | None
    cores: int
    rows: list[dict[str, Any]] = field(default_factory=list)

    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        """Map in parallel. Workers are forked, so they share the recordings that are in memory."""
        if self.cores == 1:
            return [*map(function, items)]
        _task.append(function)
        with ProcessPoolExecutor(self.cores, get_context("fork")) as pool:
            return [*pool.map(_call, items)]

    def null(self, title: str, draw: Callable[[int], Outcome], draws: int = 200) -> None:
        self._count(title, self.map(draw, range(self.draws or draws)), has_level=True)

    def describe(self, title: str, draw: Callable[[int], Outcome], draws: int = 20) -> None:
        """Count rates without a limit: those of power, and of settings that are known to fail."""
        outcomes = self.map(draw, range(min(draws, self.draws or draws)))
        self._count(title, outcomes, has_level=False)

    def _count(self, title: str, outcomes: list[Outcome], has_level: bool) -> None:
        print(f"{title}, {len(outcomes)} draws", flush=True)
        for check in outcomes[0]:
            values = np.array([outcome[check] for outcome in outcomes], float)
            rate, level = values.mean(), level_of(check) if has_level else None
            if level is None:
                limit = None
            elif isinstance(outcomes[0][check], bool | np.bool_):
                limit = binom.isf(_FALSE_ALARM, len(values), level) / len(values)
            else:
                limit = level + 3.1 * values.std() / np.sqrt(len(values))
            row = {"design": title, "check": check.partition("@")[0].strip(), "rate": rate}
            fails = limit is not None and rate > limit
            self.rows.append(
                row | {"draws": len(values), "level": level, "limit": limit, "fails": fails}
            )
            print(f"  {row['check']}: {rate:.3g}{'  TOO HIGH' * int(fails)}", flush=True)

    def save(self, name: str) -> bool:
        """Write the rates as a table, and return whether all stayed within their limits."""
        rows, self.rows = self.rows, []
        write_table(self.output / f"{name}.tsv", table_of(rows))
        return not any(row["fails"] for row in rows)
