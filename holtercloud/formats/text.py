"""The one place that decodes users' text files."""

import codecs
import re
import tomllib
from dataclasses import dataclass
from typing import Any

from holtercloud._storage import Location, absolute_url
from holtercloud.errors import SettingsError, SourceError
from holtercloud.formats.files import require_file
from holtercloud.formats.limits import MAX_HEADER_BYTES

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16's, which it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = "cp1252"
# Western words have an accent here and there. Whole words of them are another script, and
# these signs inside a word are the letters of a Central European, DOS or Mac code page.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f]{4}|\ufffd|[A-Za-z][¡-¥§-©«-¬¯±¶¸¹»-¿‚ƒ„†‡ˆ‰‹›”•˜][a-z]|[a-z][ŠŽŸ]"
)


@dataclass(frozen=True)
class Text:
    content: str  # lines end in "\n"
    # The first line that rests on a guess at the code page.
    guessed_line: int | None = None


def decode_leniently(content: bytes) -> Text:
    """Decode anything, for files whose few non-ASCII letters bear on no result."""
    encoding = _marked_encoding(content)
    if encoding:
        return Text(_tidy(content.decode(encoding, "replace")))
    content = content.removeprefix(codecs.BOM_UTF8)
    try:
        return Text(_tidy(content.decode()))
    except UnicodeDecodeError as error:
        line = _tidy(content[: error.start].decode() + "x").count("\n") + 1
    return Text(_tidy(content.decode(_WESTERN, "replace")), line)


def decode_field(content: bytes) -> str:
    """Decode a field of a binary header, which spaces or a zero byte end."""
    return decode_leniently(content.partition(b"\0")[0]).content.strip()


def decode(content: bytes, url: str, encoding: str | None = None) -> Text:
    """Decode by the file's own mark, as UTF-8, by `encoding`, or else as Western if it looks so."""
    text = decode_leniently(content)
    if text.guessed_line is not None and encoding is not None:
        try:
            text = Text(_tidy(content.decode(encoding)))
        except LookupError as error:
            raise SettingsError(f"{encoding!r} is not an encoding; try one like cp1250") from error
        except UnicodeError as error:
            raise SourceError(f"{url}: it is not in the encoding {encoding}") from error
    if "\0" in text.content:
        raise SourceError(f"{url}: it is not a text file")
    if text.guessed_line is not None and (foreign := _NOT_WESTERN.search(text.content)):
        line = text.content.count("\n", 0, foreign.start()) + 1
        raise SourceError(
            f"{url}, line {line}: the text is neither UTF-8 nor Western European; save it as "
            "UTF-8, or for a table name its code page, as in --encoding cp1251"
        )
    return text


def read_toml(location: Location) -> dict[str, Any]:
    """Read a layout profile or a job file."""
    url = absolute_url(location)
    content = decode(require_file(url).read_all(MAX_HEADER_BYTES), url).content
    try:
        return tomllib.loads(content)
    except (ValueError, RecursionError) as error:
        raise SourceError(f"{url}: it is not valid TOML: {error}{_toml_hint(content)}") from error


def _toml_hint(content: str) -> str:
    if re.search(r"=\s*\[?\s*[“”„‘’]", content):
        return '; use straight quotes (")'
    if re.search(r'=\s*"[^"\n]*\\', content):
        return "; put a path with backslashes in single quotes"
    if re.search(r"=\s*-?\d+,\d", content):
        return "; write numbers with a decimal point"
    return ""


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that comes with each ASCII letter.
    even, odd = content[0:512:2], content[1:512:2]
    for letters, zeros, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 10 * letters.count(0) < len(letters):
            return encoding
    return None


def _tidy(content: str) -> str:
    """Unify line ends, and drop stray byte-order marks and the end-of-file marks of old tools."""
    return re.sub(r"\r+\n|\r", "\n", content.replace("\ufeff", "")).rstrip("\0\x1a")
