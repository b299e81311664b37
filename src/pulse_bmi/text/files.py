"""Reading a text file whose encoding nobody stated."""

import codecs
import unicodedata

from pulse_bmi.errors import PulseError
from pulse_bmi.origins import NotATable, Origin, opened, size_of

_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(
    path: Origin, limit_mb: int, notes: list[str], encoding: str | None = None, most: int = -1
) -> str:
    """Return a file's text with plain line ends, or what can be read of its first `most` bytes.

    An encoding that had to be assumed joins `notes`.
    """
    if (size := size_of(path)) > limit_mb * 1e6:
        raise PulseError(f"{path}: {size / 1e6:.0f} MB is over the limit of {limit_mb} MB.")
    with opened(path) as file:
        raw = file.read(most)
    encoding = encoding or _marked_encoding(raw)
    try:
        text = raw.decode(encoding or "utf-8", "strict" if most < 0 else "replace")
    except UnicodeError:
        text = "\0" if encoding else _with_windows_letters(raw)
        notes.append(f"{path.name} is not UTF-8; what is not was read as Windows-1252.")
    if "\0" in text:
        raise NotATable(f"{path}: this is not a text file, or it is damaged. Save it as UTF-8.")
    text = text.replace("\ufeff", "").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return unicodedata.normalize("NFC", text)


def unended(path: Origin) -> str:
    """Return the note for a file whose last number may have been cut in two."""
    return f"{path.name} stops without a line end. Check that it is whole."


def _with_windows_letters(raw: bytes) -> str:
    """Decode as UTF-8, and any byte that is not valid there as Windows-1252."""
    letters = bytes(range(128, 256)).decode("cp1252", errors="replace")
    escapes = dict(enumerate(letters, start=0xDC80))
    return raw.decode("utf-8", errors="surrogateescape").translate(escapes)


def _marked_encoding(raw: bytes) -> str | None:
    """Return UTF-16 or UTF-32 if the first bytes show it, and else None."""
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # UTF-16 without a mark gives itself away: every other byte of plain text is zero.
    head = raw[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > 0.8 * len(zeros):
            return encoding
    return None
