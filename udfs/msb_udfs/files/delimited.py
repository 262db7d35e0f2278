"""CSV files, in whatever encoding and with whatever delimiter they were saved."""

import codecs
import csv
import io
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from msb_xl import InputError

from .form import MAX_ROWS, MAX_ROWS_ABOVE_HEADER, Form, NumberedRows, filled_rows

_DELIMITERS = ",;\t|"
# UTF-32's marks begin as UTF-16's do, so they come first.
_ENCODING_BY_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_HEAD_LENGTH = 100_000


def read_delimited(data: bytes, path: Path, form: Form) -> tuple[NumberedRows, str]:
    """The header and the rows below it, and the delimiter: the one under which there is a header."""
    if not data:
        raise InputError(f"{path} is empty")
    if max(data.count(b"\n"), data.count(b"\r")) > MAX_ROWS:
        raise InputError(f"{path} is over the limit of {MAX_ROWS:,} rows")
    # Some programs add a second byte-order mark, or end with the old end-of-file character.
    text = _decode(data, path).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{path} is neither a CSV file nor an .xlsx workbook")
    for delimiter in _DELIMITERS:
        head = csv.reader(
            io.StringIO(text[:_HEAD_LENGTH], newline=""), delimiter=delimiter, skipinitialspace=True
        )
        if header := form.header_in(enumerate(islice(head, MAX_ROWS_ABOVE_HEADER + 1), 1)):
            rows = filled_rows(_records(text, delimiter, path), path)
            return {number: row for number, row in rows if number >= header}, delimiter
    raise form.no_header(path)


def _records(text: str, delimiter: str, path: Path) -> Iterator[list[str]]:
    # Strict, or a quote that is never closed would swallow every trade after it.
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    line = 1
    try:
        for record in reader:
            yield record
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{path}, line {line}: a quotation mark is stray or never closed ({error})"
        ) from error


def _decode(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _ENCODING_BY_MARK.items() if data.startswith(mark)), None)
    if not encoding and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{path} is not the {encoding} text that it starts as; save it again") from error
    # Code pages agree on digits and headers, so only the look of a name is at stake. Bytes that this one
    # lacks are spelt out, so that different names stay different.
    text = data.decode("cp1252", errors="backslashreplace")
    if "\0" not in text and (word := re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)):
        line = text.count("\n", 0, word.start()) + 1
        warnings.warn(
            f"{path} is not UTF-8 and was read as Windows-1252; if {word[0]!r} on line {line} looks wrong, "
            "save it as CSV UTF-8",
            stacklevel=1,
        )
    return text
