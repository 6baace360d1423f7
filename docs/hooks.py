"""Give MkDocs the README as its first page, the clone's linked files, and the API's entries."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

import coupleflow

CLONE = Path(__file__).parents[1]
_OUTSIDE = re.compile(r"\]\(\.\./([^)]+)\)")
_PUBLIC_MARKER = "<!-- public functions -->"
_STATS_MARKER = "<!-- modules of stats -->"


def on_files(files: Files, config: Any) -> Files:
    readme = (CLONE / "README.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    pages = "".join(page.read_text(encoding="utf-8") for page in CLONE.glob("docs/*.md"))
    for path in set(_OUTSIDE.findall(_with_index(pages))):
        files.append(File.generated(config, f"clone/{path}.txt", abs_src_path=str(CLONE / path)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    if _PUBLIC_MARKER in markdown:
        markdown = markdown.replace(_PUBLIC_MARKER, _public_entries())
    markdown = markdown.replace(_STATS_MARKER, _stats_entries())
    return _OUTSIDE.sub(r"](clone/\1.txt)", _with_index(markdown))


def _with_index(markdown: str) -> str:
    return markdown.replace("](../README.md", "](index.md")


def _public_entries() -> str:
    """Return an entry for each public function, under the name by which users import it."""
    functions = {name: getattr(coupleflow, name) for name in coupleflow.__all__}
    return "\n".join(
        _entry(f"{function.__module__}.{function.__name__}", f"coupleflow.{name}")
        for name, function in functions.items()
    )


def _stats_entries() -> str:
    source = CLONE / "src"
    paths = sorted(source.glob("coupleflow/stats/**/[!_]*.py"))
    modules = (".".join(path.relative_to(source).with_suffix("").parts) for path in paths)
    return "\n".join(_entry(module, module) for module in modules)


def _entry(identifier: str, heading: str) -> str:
    """Return the block that mkdocstrings replaces by an object's documentation."""
    return f"::: {identifier}\n    options: {{heading: {heading}, toc_label: {heading}}}\n"
