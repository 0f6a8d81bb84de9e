"""Which code page a file is in, where it is not Unicode and so does not say."""

import re
import warnings
from itertools import islice

from sweep.errors import InputError, SweepWarning

_NAMES = {"cp1252": "Windows-1252", "mac-roman": "Mac Roman", "cp932": "Shift-JIS"}
# Not read, but the detector must be free to prefer them.
_OTHERS = ("cp1250", "cp1251", "cp1253", "gb18030", "big5hkscs", "cp949", "euc_jis_2004")
_MOST_LINES = 2000
_MOST_BYTES_OF_A_LINE = 100_000
_LINE = re.compile(rb"[^\r\n]+")

# Nearly any bytes decode as Windows-1252, but no western European word has these.
_OTHER_ALPHABET = re.compile(rb"[\xc0-\xff]{3}|[^\x00-\x7f\x85\x95-\x97\xa0]{4}")
_UTF_8_LETTER = re.compile(rb"^\xef\xbb\xbf|[\xc2\xc3][\x80-\xbf]")
_SMALL, _CAPITAL = "ß-öø-ÿœšž", "À-ÖØ-ÞŒŠŽŸ"
_LETTER = f"A-Za-z{_SMALL}{_CAPITAL}"
_NOT_WESTERN = re.compile(
    rf"[^\0-\x7f{_LETTER}\xa0°ºªµ€£§«»¿¡±¹²³½×·’‘“”–—…•‰©®™†‡]"
    rf"|[{_LETTER}][•‰©®™†‡][{_LETTER}]"
    rf"|[a-z{_SMALL}][{_CAPITAL}]|[{_LETTER}][{_CAPITAL}][a-z]"  # a capital inside a word
    rf"|(?<![{_LETTER}])(?![àèéåÀ])[{_SMALL}{_CAPITAL}](?![{_LETTER}])"  # a letter that is no word
)
_KANJI = "\u4e00-\u9fff"
_NOT_JAPANESE = re.compile(
    f"[^\0-\x7f\u2010-\u30ff{_KANJI}\uff01-\uff5e°±×]"
    f"|[a-z][{_KANJI}]|(?<![{_KANJI}])[{_KANJI}][a-z]"  # an accent and the next letter, taken for one character
)
_APOSTROPHE = re.compile(rb"[A-Za-z]{3}\x92s\b|\b[LlOd]\x92[A-Zaeiou\x9c-\xff]")  # in Mac Roman, an í


def decode_code_page(content: bytes, name: str) -> str | None:
    """Returns the text, with a warning unless it is plainly Windows-1252. Returns None if no code page fits.

    A detector alone is erratic on a few accents among numbers, so it only chooses among readings that look like words.
    """
    import chardet

    cells = _cells_beyond_ascii(content)
    sample = b" ".join(cells)
    detected = chardet.detect(sample, include_encodings=[*_NAMES, *_OTHERS], compat_names=False)["encoding"]
    readable = [page for page in _NAMES if _can_decode(content, page)]
    likely = [page for page in readable if _looks_like_words(sample.decode(page, "replace"), page)]
    if not likely and detected == "cp932" and detected in readable and not _UTF_8_LETTER.search(content):
        likely = [detected]  # half-width kana
    if "cp1252" in likely and _APOSTROPHE.search(sample):
        detected = "cp1252"
    first_likely = likely[0] if likely else "cp1252"
    page = detected if detected in likely else first_likely
    if page not in readable:
        return None
    if page != "cp932":
        _check_western(content, name)
    is_plainly_windows = detected == "cp1252" and likely == ["cp1252"]
    if not is_plainly_windows:
        example = b"".join(cells[:1]).decode(page, "replace").strip()[:40]
        message = f"{name} is not UTF-8, and is read as {_NAMES[page]}: if {example!r} is garbled, save it as UTF-8"
        warnings.warn(message, SweepWarning, stacklevel=1)
    return content.decode(page)


def _cells_beyond_ascii(content: bytes) -> list[bytes]:
    """Returns the distinct cells that show the code page, from the first lines that have any."""
    lines = (line[0] for line in _LINE.finditer(content) if not line[0].isascii())
    cells: dict[bytes, None] = {}
    for line in islice(lines, _MOST_LINES):
        for cell in re.split(rb"[,;\t]", line[:_MOST_BYTES_OF_A_LINE]):
            if not cell.isascii():
                cells[cell] = None
    return list(cells)


def _can_decode(content: bytes, page: str) -> bool:
    try:
        content.decode(page)
    except UnicodeDecodeError:
        return False
    return True


def _looks_like_words(text: str, page: str) -> bool:
    unlikely = _NOT_JAPANESE if page == "cp932" else _NOT_WESTERN
    return not unlikely.search(text)


def _check_western(content: bytes, name: str) -> None:
    """Refuses content that a western code page would decode without an error, but wrongly."""
    for sign, problem in (
        (_UTF_8_LETTER, "is in UTF-8, but another part of the file is not"),
        (_OTHER_ALPHABET, f"is in an encoding other than UTF-8, UTF-16, {', '.join(_NAMES.values())}"),
    ):
        if match := sign.search(content):
            before = content[: match.end()]
            line = 1 + before.count(b"\n") + before.count(b"\r") - before.count(b"\r\n")
            raise InputError(f"{name}, line {line} {problem}: save the file as UTF-8 text")
