"""Writes a file whole or not at all."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from msb_xl import InputError


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yields a scratch path that takes the place of `target` once the block ends without an error."""
    real = Path(os.path.realpath(target))
    try:
        # Replacing needs only the folder's permission, and would defeat a read-only file.
        if real.is_file() and not os.access(real, os.W_OK):
            raise PermissionError(errno.EACCES, "it is read-only")
        with tempfile.TemporaryDirectory(dir=real.parent, prefix=".msb-") as folder:
            scratch = Path(folder, real.name)
            yield scratch
            if real.is_file():
                shutil.copymode(real, scratch)
            os.replace(scratch, real)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror or error}") from error
