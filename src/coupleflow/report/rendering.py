"""Fill the page's templates."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from coupleflow.report.baselines import is_known
from coupleflow.report.citations import Citations
from coupleflow.report.figures import kind_title

_SHARED = Path(__file__).with_name("templates")


def render_page(values: Mapping[str, Any], folders: Mapping[str, Path]) -> str:
    """Return the HTML. Each folder's templates are known as `<its key>/<file>`."""
    own = {key: jinja2.FileSystemLoader(folder) for key, folder in folders.items()}
    loader = jinja2.ChoiceLoader([jinja2.FileSystemLoader(_SHARED), jinja2.PrefixLoader(own)])
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters |= {
        "percent": lambda share: f"{100 * share:.0f}%",
        "series": _series,
        "headlines": _headlines,
        "doubts": _doubts,
        "kind_title": kind_title,
        "plain": "{:g}".format,
        "p_value": lambda p: f"{p:.2g}" if is_known(p) else "not tested",
    }
    environment.tests["significant"] = lambda p: is_known(p) and p <= 0.05
    environment.tests["containing"] = lambda text, part: part in text
    citations = Citations([_SHARED, *folders.values()])
    return environment.get_template("page.html").render(values, citations=citations)


def _series(items: Sequence[object]) -> str:
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last


def _headlines(summary: Markup) -> list[Markup]:
    """What an analysis's summary has in bold, as sentences. Users' text is escaped by then."""
    bold = re.findall(r"<strong>(.*?)</strong>", summary, re.DOTALL)
    return [Markup(own.strip().rstrip(".") + ".") for own in bold]


def _doubts(summaries: Sequence[Markup]) -> dict[Markup, list[int]]:
    """Each warning once, with the summaries that give it."""
    doubts: dict[Markup, list[int]] = {}
    for at, summary in enumerate(summaries):
        for text in re.findall(r'<p class="warning">(.*?)</p>', summary, re.DOTALL):
            doubts.setdefault(Markup(" ".join(text.split())), []).append(at)
    return doubts
