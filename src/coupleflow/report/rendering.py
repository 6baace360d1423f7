"""Fill the page's templates."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2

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
        "kind_title": kind_title,
        "plain": "{:g}".format,
        "p_value": lambda p: f"{p:.2g}" if is_known(p) else "not tested",
    }
    environment.tests["significant"] = lambda p: is_known(p) and p <= 0.05
    citations = Citations([_SHARED, *folders.values()])
    return environment.get_template("page.html").render(values, citations=citations)


def _series(items: Sequence[object]) -> str:
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last
