"""Opens and writes the zip that an .xlsx, .xlsm or .xlam file is, within stated limits."""

import io
import os
import stat
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path

from msb_xl import InputError

from ..atomic import replacing

# A file's parts by name, in the file's own order.
Parts = dict[str, bytes]

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 250_000_000
MAX_PARTS = 10_000
ZIP_SIGNATURE = b"PK\x03\x04"
# Excel keeps both .xls files and password-protected workbooks in this older container.
COMPOUND_FILE_SIGNATURE = b"\xd0\xcf\x11\xe0"


def read_file(path: Path) -> bytes:
    try:
        if stat.S_ISDIR(os.stat(path).st_mode):
            raise InputError(f"{path} is a folder, not a file")
        with open(path, "rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
    except PermissionError as error:
        raise InputError(
            f"cannot read {path}: another program has locked it, or you lack permission"
        ) from error
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_FILE_BYTES // 10**6} MB; split it")
    return data


def read_parts(path: Path) -> Parts:
    return unpack(read_file(path), path)


def unpack(data: bytes, path: Path) -> Parts:
    """The parts of a workbook file's bytes. `path` only names it in messages."""
    if data.startswith(COMPOUND_FILE_SIGNATURE):
        raise InputError(f"{path} has a password or is an old .xls file; save it as .xlsx with no password")
    if not data.startswith(ZIP_SIGNATURE):
        raise InputError(f"{path} is {'not an .xlsx workbook' if data else 'empty'}")
    # Counted on the raw bytes, because listing a million entries already takes seconds.
    if data.count(b"PK\x01\x02") > MAX_PARTS:
        raise InputError(f"{path} holds more than the limit of {MAX_PARTS:,} parts")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            _check_entries(entries, path)
            # Asking for the declared size keeps an entry that lies about it from inflating further.
            parts = {entry.filename: archive.open(entry).read(entry.file_size) for entry in entries}
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(f"{path} is damaged or cut short; open it in a spreadsheet and save it") from error
    if "[Content_Types].xml" not in parts or "xl/workbook.bin" in parts:
        raise InputError(f"{path} is not an .xlsx workbook; save .ods and .xlsb files as .xlsx")
    return parts


def _check_entries(entries: list[zipfile.ZipInfo], path: Path) -> None:
    size = sum(entry.file_size for entry in entries)
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path} unpacks to {size / 1e6:,.0f} MB, over the limit of {MAX_UNPACKED_BYTES // 10**6} MB"
        )
    if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
        raise InputError(f"{path} is packed in a way that spreadsheets do not use; save it as .xlsx")


def pack(parts: Mapping[str, bytes], compress: bool = True) -> bytes:
    """The same parts always give the same bytes: no clock and no platform is recorded."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in parts.items():
            entry = zipfile.ZipInfo(name)
            entry.create_system = 0
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED)
    return buffer.getvalue()


def write_parts(parts: Mapping[str, bytes], target: Path) -> None:
    with replacing(target) as scratch:
        scratch.write_bytes(pack(parts))


def refuse_overwriting(source: Path, target: Path) -> None:
    """Also sees the same file behind a link or another spelling of its path."""
    if os.path.exists(source) and os.path.exists(target) and os.path.samefile(source, target):
        raise InputError(f"{target} is the input, which is never changed; name another file")


def damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"{path} is damaged or is not a workbook ({one_line(error)})")


def one_line(error: Exception) -> str:
    return " ".join(str(error).split())[:200] or "a part is missing"
