"""For MkDocs: the README is the first page, and linked files of the clone are part of the site."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

CLONE = Path(__file__).parents[1]
_OUTSIDE = re.compile(r"\]\(\.\./([^)]+)\)")


def on_files(files: Files, config: Any) -> Files:
    readme = (CLONE / "README.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    pages = "".join(page.read_text(encoding="utf-8") for page in CLONE.glob("docs/*.md"))
    for path in set(_OUTSIDE.findall(_with_index(pages))):
        files.append(File.generated(config, f"clone/{path}.txt", abs_src_path=str(CLONE / path)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    return _OUTSIDE.sub(r"](clone/\1.txt)", _with_index(markdown))


def _with_index(markdown: str) -> str:
    return markdown.replace("](../README.md", "](index.md")
