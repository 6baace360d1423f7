"""The passband that a header or sidecar declares. BIDS leaves the wording free."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

from coupleflow.cohorts.text import number

# In the order in which they are tried on a key.
_KINDS = {
    "stop": r"notch|band.?(?:stop|reject)|\bline|mains|zap|dft|\bn\s*:",
    "highpass": r"high.?pass|\bhpf?(?![a-z])|low(?:er)?.?(?:cut|freq|edge)|l_freq|\blff\b"
    r"|^low(?:er)?\b(?!.?pass)",
    "lowpass": r"low.?pass|\blpf?(?![a-z])|(?:high(?:er)?|upper).?(?:cut|freq|edge)|h_freq|\bhff\b"
    r"|^(?:high|upper)\b|alias",
    "band": r"band.?(?:pass|width)|\bbpf?\b",
}
_NUMBER = r"(\d+(?:[.,]\d+)?|\.\d+)"
_TOKEN = re.compile(
    "|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _KINDS.items())
    + rf"|(?P<value>(?:{_NUMBER}|dc)\s*(?:hz)?\s*(?:-|–|to)\s*{_NUMBER}\s*(?:k?hz)?"
    + rf"|(?<![\w.]){_NUMBER}\s*(?:k?hz|s(?:ec)?\b)?|\b(?:dc|off|none|nan)\b)"
)
_NO_FREQUENCY = re.compile(
    r"order\W*(?:of\s*)?\d+(?![\d.]|\s*hz)|[\d.]+\s*-?(?:db|st|nd|rd|th|order|pole|tap|%)"
    r"|(?:transition|sampl)\D*[\d.]+"
)
_NO_CUTOFF = r"order|roll|slope|transition|(?<!band)(?<!band )width|length|ripple|atten|tap|sampl"
_CUTOFF = (
    r"cut|freq|hz|constant|edge|pass|band|value|range|limit|desc|filter|alias"
    r"|^[hl]pf?$|^(low|high|upper)"
)
# No M/EEG is low-passed under the first, or high-passed over the second.
_LOWEST_LOWPASS_HZ, _HIGHEST_HIGHPASS_HZ = 5.0, 20.0


@dataclass(frozen=True)
class Band:
    highpass_hz: float = 0.0
    lowpass_hz: float = math.inf

    def __and__(self, other: "Band") -> "Band":
        return Band(
            max(self.highpass_hz, other.highpass_hz), min(self.lowpass_hz, other.lowpass_hz)
        )


def common_band(bands: Iterable[Band]) -> Band:
    return reduce(Band.__and__, bands, Band())


def _cutoff(kind: str | None, hz: float | None) -> Band:
    """Return the band that one cutoff leaves.

    People mix up the two kinds, as a low cutoff is a high-pass, so an implausible cutoff is taken
    for the other kind.
    """
    if not hz or hz < 0 or kind not in ("highpass", "lowpass"):
        return Band()
    is_lowpass = hz >= _LOWEST_LOWPASS_HZ if kind == "lowpass" else hz > _HIGHEST_HIGHPASS_HZ
    return Band(0, hz) if is_lowpass else Band(hz)


def band_of_channel(row: Mapping[str, str]) -> Band:
    """Return the passband that a channel's row in channels.tsv declares."""
    low, high, rate = (
        number(row.get(key, "").lower().removesuffix("hz").strip())
        for key in ("low_cutoff", "high_cutoff", "sampling_frequency")
    )
    sampled = _cutoff("lowpass", rate and rate / 2)
    filtered = band_in_text(row.get("software_filters", ""))
    return _cutoff("highpass", low) & _cutoff("lowpass", high) & sampled & filtered


def band_in_sidecar(declared: Mapping[str, Any]) -> Band:
    filters = (declared.get(key) for key in ("SoftwareFilters", "HardwareFilters"))
    return common_band(band for entry in filters for band in _bands_in(entry, None))


def _bands_in(entry: Any, kind: str | None) -> Iterator[Band]:
    """Yield the passbands in a sidecar's entry. `kind` is the filter that its parent keys name."""
    if isinstance(entry, dict):
        # As in {"type": "low-pass", "cutoff": 30}.
        titles = [
            value
            for value in entry.values()
            if isinstance(value, str) and not re.search(r"\d", value)
        ]
        kind = _kind_of(" ".join(titles)) or kind
        for key, value in entry.items():
            is_wanted = isinstance(value, dict) or re.search(_CUTOFF, key.lower())
            if is_wanted and kind != "stop" and not re.search(_NO_CUTOFF, key.lower()):
                is_seconds = re.search(r"[(\[]s(ec)?[)\]]", key.lower())
                yield from _bands_in(f"{value} s" if is_seconds else value, _kind_of(key) or kind)
    elif (
        isinstance(entry, list)
        and len(entry) == 2
        and all(number(str(element)) is not None for element in entry)
    ):
        yield band_in_text(f"{entry[0]} to {entry[1]}", kind)
    elif isinstance(entry, list):
        yield from (band for element in entry for band in _bands_in(element, kind))
    else:
        yield band_in_text(str(entry), kind)


def _kind_of(title: str) -> str | None:
    return next(
        (kind for kind, pattern in _KINDS.items() if re.search(pattern, title.lower())), None
    )


def band_in_text(text: str, kind: str | None = None) -> Band:
    """Parse a passband such as `HP:0.1Hz LP:75Hz N:50Hz`, `30 Hz low-pass` or `0.4-50`.

    `kind` is the kind of filter to assume where the text names none.
    """
    bands = []
    for clause in re.split(r";|,\s|\band\b", _NO_FREQUENCY.sub(" ", text.lower())):
        tokens = [(token.lastgroup, token[0]) for token in _TOKEN.finditer(clause)]
        if tokens and tokens[0][0] == "value" and tokens[-1][0] != "value":
            tokens.reverse()
        current = kind
        for role, token in tokens:
            # Other things have ranges too.
            if role == "value" and (current or "hz" in token or token.strip() == clause.strip()):
                bands.append(_band_of_value(token, current))
            current = "stop" if role == "value" else role
    return common_band(bands)


def _band_of_value(token: str, kind: str | None) -> Band:
    values = [float(digits.replace(",", ".")) for digits in re.findall(_NUMBER, token)]
    values = [0.0] * token.startswith("dc") + values
    if kind == "stop" or not values:
        return Band()
    values[-1] *= 1000 if token.endswith("khz") else 1
    if len(values) == 2:
        # A narrow one is a notch.
        return Band(*values) if 2 * values[0] < values[1] else Band()
    is_time_constant = token.endswith(("s", "sec")) and values[0]
    return _cutoff(kind, 1 / (2 * math.pi * values[0]) if is_time_constant else values[0])
