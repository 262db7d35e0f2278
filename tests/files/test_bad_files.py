"""A file that cannot be used gets one line and exit status 2, from both commands."""

import struct
import zipfile

import pytest

from msb_udfs.files import package


@pytest.fixture(params=["recalc", "price"])
def refusal(request, msb):
    def run(path):
        status, output, error = msb(request.param, path)
        assert (status, output, error.count("\n")) == (2, "", 1)
        assert path.name in error
        return error

    return run


def test_missing_file_and_folder(refusal, tmp_path):
    assert "cannot read" in refusal(tmp_path / "missing.xlsx")
    assert "folder" in refusal(tmp_path)


def test_locked_file(refusal, write_book, monkeypatch):
    def locked(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(package, "open", locked, raising=False)
    assert "locked" in refusal(write_book({}))


@pytest.mark.parametrize(
    ("content", "message"), [(b"", "empty"), (b"\xd0\xcf\x11\xe0" + bytes(600), "password or is an old .xls")]
)
def test_other_kinds_of_file(refusal, tmp_path, content, message):
    (tmp_path / "book.xlsx").write_bytes(content)
    assert message in refusal(tmp_path / "book.xlsx")


def test_another_kind_of_zip(refusal, tmp_path):
    package.write_parts(
        {"mimetype": b"application/vnd.oasis.opendocument.spreadsheet"}, tmp_path / "book.ods"
    )
    assert "not an .xlsx workbook" in refusal(tmp_path / "book.ods")


def test_file_cut_short(refusal, write_book):
    path = write_book({})
    path.write_bytes(path.read_bytes()[:2000])
    assert "damaged" in refusal(path)


@pytest.mark.parametrize(
    ("old", "new", "part"),
    [
        ("</sheetData>", "", "xl/worksheets/sheet1.xml"),
        ('r="A2"', 'r="2A"', "xl/worksheets/sheet1.xml"),
        ("<sheets>", "<sheets", "xl/workbook.xml"),
        ("sheet1.xml", "lost.xml", "xl/_rels/workbook.xml.rels"),
    ],
)
def test_damaged_part(refusal, write_book, edit_part, old, new, part):
    path = write_book({})
    edit_part(path, old, new, part)
    assert "damaged" in refusal(path)


def test_oversized_file(refusal, tmp_path):
    with open(tmp_path / "big.xlsx", "wb") as stream:
        stream.truncate(package.MAX_FILE_BYTES + 1)
    assert "limit of 100 MB" in refusal(tmp_path / "big.xlsx")


@pytest.mark.parametrize(("declared", "message"), [(2_000_000_000, "limit of 250 MB"), (10, "damaged")])
def test_a_part_is_never_unpacked_beyond_the_limit_or_its_declared_size(
    refusal, write_book, declared, message
):
    path = write_book({})
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, data.index(b"PK\x01\x02") + 24, declared)
    path.write_bytes(data)
    assert message in refusal(path)


def test_too_many_parts(refusal, tmp_path):
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w") as archive:
        for number in range(package.MAX_PARTS + 1):
            archive.writestr(str(number), b"")
    assert "limit of 10,000 parts" in refusal(tmp_path / "book.xlsx")


def test_an_array_formula_that_claims_a_whole_sheet(write_book, edit_part, msb):
    path = write_book({"D1:D2": "{=1}"})
    edit_part(path, 'ref="D1:D2"', 'ref="D1:XFD1048576"')
    assert "limit of 2,000,000 cells" in msb("recalc", path)[2]


def test_precision_as_displayed(write_book, edit_part, msb):
    path = write_book({})
    edit_part(path, "<calcPr ", '<calcPr fullPrecision="0" ', "xl/workbook.xml")
    assert "precision as displayed" in msb("recalc", path)[2]
