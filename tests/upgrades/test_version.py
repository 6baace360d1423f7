"""A methods text names the version, so two that compute differently may not share one."""

import json
import re
from pathlib import Path

import yaml
from packaging.version import Version

from coupleflow import __version__
from tests.helpers import CLONE

# For each version, the revisions that it raised. The entry of a released one is never edited.
VERSIONS = json.loads(Path(__file__).with_name("versions.json").read_text())


def test_a_raised_revision_needs_a_new_version():
    text = "".join(path.read_text() for path in (CLONE / "rules").rglob("*.smk"))
    found = re.findall(r"^ *rule (\w+):.*?revision\((\d+)\)", text, re.MULTILINE | re.DOTALL)
    recorded = {rule: number for raised in VERSIONS.values() for rule, number in raised.items()}
    assert {rule: int(number) for rule, number in found} == recorded, (
        "Raise coupleflow.__version__, and list the raised revisions under it in versions.json."
    )


def test_the_version_is_the_newest_on_record_and_the_one_that_is_cited():
    assert [*VERSIONS] == sorted(VERSIONS, key=Version)
    cited = yaml.safe_load((CLONE / "CITATION.cff").read_text())["version"]
    assert [*VERSIONS][-1] == __version__ == cited
