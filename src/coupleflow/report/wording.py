"""How numbers and lists are written, in findings and in templates alike."""

import math
from collections.abc import Iterable
from typing import TypeGuard

ALPHA = 0.05


def is_known(p: object) -> TypeGuard[float]:
    """Return whether a p was computed. If not, it is None in a summary and NaN in a table."""
    return isinstance(p, float) and not math.isnan(p)


def is_significant(p: object) -> bool:
    return is_known(p) and p <= ALPHA


def p_value(p: object) -> str:
    return f"{p:.2g}" if is_known(p) else "not tested"


def percent(share: float) -> str:
    return f"{100 * share:.0f}%"


def series(items: Iterable[object]) -> str:
    """Join the items as in "a, b and c"."""
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def sentences(*parts: object) -> str:
    """Join the parts that are text. The others are conditions that did not hold."""
    return " ".join(part for part in parts if part and isinstance(part, str))
