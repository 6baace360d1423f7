"""Decode text as editors and spreadsheets save it."""

import codecs
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from coupleflow.errors import InputError

# Those of Windows. Among equally likely ones, the first is taken.
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 949, 950)]
_CODE_PAGES.append("gbk")


def decoded(path: Path, content: bytes, expected: Collection[str] = ()) -> tuple[str, str | None]:
    """Return the text, and its code page if that had to be guessed.

    A guess is best made by words that are `expected` in the text.
    """
    with suppress(UnicodeDecodeError):
        if (text := content.decode(_unicode_form(content))) and "\0" not in text:
            return text, None
    readings = {}
    for page in _CODE_PAGES if b"\0" not in content else ():
        with suppress(UnicodeDecodeError):
            readings[page] = _by_line(content.removeprefix(codecs.BOM_UTF8), page)
    if not readings:
        raise InputError(f"{path} is no text file. Save it as text, with the encoding UTF-8.")
    if not any(readings.values()):
        return "", None
    words = [word.casefold() for word in expected if not word.isascii()]
    hits = {page: sum(word in readings[page].casefold() for word in words) for page in readings}
    page = _likeliest(content, [page for page in hits if hits[page] == max(hits.values())])
    return readings[page], page


def _unicode_form(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    return "utf-16-le" if content[1:4:2] == b"\0\0" else "utf-8-sig"


def _by_line(content: bytes, page: str) -> str:
    """Decode each line as UTF-8 if it can be, and else by the code page.

    Another program may have added lines in UTF-8, and their words must stay the same words.
    """

    def text_of(line: bytes) -> str:
        try:
            return line.decode("utf-8")
        except UnicodeDecodeError:
            return line.decode(page)

    return "".join(map(text_of, content.splitlines(keepends=True)))


def _likeliest(content: bytes, pages: list[str]) -> str:
    from charset_normalizer import from_bytes  # few files need it

    # A few accents among Latin letters are too little to tell a language by.
    has_foreign_words = any(
        min(content[start : start + 4]) > 127 for start in range(len(content) - 3)
    )
    best = from_bytes(content, cp_isolation=pages).best() if has_foreign_words else None
    return best.encoding if best and best.encoding in pages else pages[0]
