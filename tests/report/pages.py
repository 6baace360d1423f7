"""What must hold for every report."""

import html
import json
import re


def plain(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", markup)).split())


def require_caveats_up_front(output):
    """Compare the page with itself and with the summaries. Returns the names of the caveats."""
    page = (output / "report.html").read_text(encoding="utf-8")
    assert page.index("<section") == page.index('<section id="answers">')
    first, _, rest = page.partition("</section>")
    first, whole, names = plain(first.partition("<body>")[2]), plain(rest), set()
    for warning in re.findall(r'<(\w+) class="warning">(.*?)</\1>', rest, re.DOTALL):
        assert plain(warning[1]) in first
    for path in output.glob("*/*/summary.json"):
        if not path.with_name("OUTDATED.txt").exists():
            summary = json.loads(path.read_text(encoding="utf-8"))
            assert summary["findings"]
            for finding in summary["findings"]:
                assert finding["withheld_by"] or " ".join(finding["claim"].split()) in whole
            for caveat in summary["caveats"]:
                assert " ".join(caveat["text"].split()) in first
                names.add(caveat["name"])
    return names
