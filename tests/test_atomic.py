"""A user's file is replaced whole or left alone."""

import os

import pytest

from msb_udfs import InputError
from msb_udfs.atomic import replacing


def write(target, fail):
    with replacing(target) as scratch:
        scratch.write_text("new")
        if fail:
            raise OSError("the disk is full")


@pytest.mark.parametrize("cause", ["the disk is full", "read-only"])
def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, cause):
    target = tmp_path / "book.csv"
    target.write_text("old")
    # No file is read-only to root, who runs CI.
    monkeypatch.setattr(os, "access", lambda *_: cause != "read-only")
    with pytest.raises(InputError, match=cause):
        write(target, fail=cause != "read-only")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
