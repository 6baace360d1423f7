"""Write a config line by line, with comments."""

import json
from typing import Any


def config_line(
    depth: int, key: str, value: Any = None, comment: str = "", is_on: bool = True
) -> str:
    """Return the line of one key. Its value is JSON, which is YAML and keeps any text as text."""
    shown = "" if value is None else f" {json.dumps(value, ensure_ascii=False)}"
    entry = f"{'  ' * depth}{'' if is_on else '# '}{key}:{shown}"
    return f"{entry:<38}  # {' '.join(comment.split())}" if comment else entry
