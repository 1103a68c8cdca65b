"""Bytes to text: the encoding that a file marks, or else the likeliest."""

import codecs
import re

from mixedmi.messages import InputError, Note

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TWO_BYTE_PAGES = ["cp932", "gb18030", "cp949", "cp950"]
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", *_TWO_BYTE_PAGES]
_SAMPLE = 200_000  # bytes


def decode(content: bytes, encoding: str | None, notes: list[Note]) -> tuple[str, str]:
    """The text, and the encoding that gave it."""
    encoding = encoding or _marked_encoding(content)
    try:
        return content.decode(encoding or "utf-8"), encoding or "utf-8"
    except UnicodeError as error:
        if encoding is None and isinstance(error, UnicodeDecodeError) and _mostly_utf8(content):
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"It is UTF-8 text, but line {line} has a character in another encoding. "
                "Retype that character."
            ) from None
        if encoding is not None:
            raise InputError(
                f"It is not valid {encoding} text: it is cut short, or needs another encoding in its "
                "reading options."
            ) from None
    encoding = _code_page(content)
    text = (
        f"The text is not UTF-8, and was read as {encoding}. If letters look wrong, choose another encoding."
    )
    notes.append(Note("info" if encoding == "cp1252" else "warning", text))  # a few words can mislead
    return content.decode(encoding, errors="replace"), encoding


def _mostly_utf8(content: bytes) -> bool:
    """Any code page would then garble some spellings of a word and not others, and split its category."""
    text = content.decode(errors="replace")
    broken = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", errors="ignore")) - broken >= 4 * broken


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:400]
    for zeros, others, encoding in (
        (head[1::2], head[::2], "utf-16-le"),
        (head[::2], head[1::2], "utf-16-be"),
    ):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) < len(others) / 10:
            return encoding
    return None


def _code_page(content: bytes) -> str:
    """Western European unless whole words are outside ASCII: a few accents are too little to detect from."""
    words = re.findall(rb"[A-Za-z]{0,20}[\x80-\xff][@-~\x80-\xff]*", content[: 10 * _SAMPLE])
    sample = b" ".join(dict.fromkeys(words))[:_SAMPLE]
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|[A-Za-z][\xb3\xb9\x9c\x9f][a-z]", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    if best:
        return best.encoding
    return next(
        (page for page in _TWO_BYTE_PAGES if "\ufffd" not in sample.decode(page, "replace")), "latin-1"
    )
