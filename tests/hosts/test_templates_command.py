from pyopenvba import ExcelFile

from msb_udfs.cli import main
from msb_udfs.commands.templates import bundled
from msb_udfs.files.package import read_parts
from msb_udfs.hosts.excel import vba
from msb_udfs.recalc import recalculate
from workbooks.trial_inputs import TRIAL_INPUTS


def test_every_template_is_copied_whole(tmp_path):
    folder = tmp_path / "new" / "my bücher"
    assert main(["templates", str(folder)]) == 0
    assert {path.name for path in folder.iterdir()} == {f"{stem}.xlsx" for stem in TRIAL_INPUTS}
    assert all((folder / path.name).read_bytes() == path.read_bytes() for path in bundled())
    assert main(["templates", str(folder)]) == 0


def test_an_edited_copy_is_kept_and_the_rest_are_written(tmp_path, capsys):
    edited = tmp_path / "barrier_schedule.xlsx"
    edited.write_text("a week's work")
    assert main(["templates", str(tmp_path)]) == 1
    assert edited.read_text() == "a week's work"
    assert f"kept your {edited}" in capsys.readouterr().out
    assert len(list(tmp_path.iterdir())) == len(bundled())


def test_a_file_in_the_folders_place_is_refused(tmp_path, capsys):
    (tmp_path / "file").touch()
    assert main(["templates", str(tmp_path / "file")]) == 2
    assert capsys.readouterr().err.count("\n") == 1


def test_xlsm_templates_carry_the_wrappers_and_the_same_cells(tmp_path):
    assert main(["templates", str(tmp_path), "--xlsm"]) == 0
    for template in bundled():
        copy = tmp_path / f"{template.stem}.xlsm"
        with ExcelFile(copy) as book:
            assert book.get_module(vba.WRAPPERS) == vba.wrappers()
            assert vba.xlwings_version(book)
            assert book.validate() == []
        parts = read_parts(copy)
        assert b"sheet.macroEnabled.main" in parts["[Content_Types].xml"]
        for name, data in read_parts(template).items():
            if name.startswith("xl/worksheets/sheet"):
                assert parts[name].partition(b"<sheetData")[2] == data.partition(b"<sheetData")[2]
    assert not any(call.failed for call in recalculate(tmp_path / "barrier_schedule.xlsm").calls)
    assert main(["templates", str(tmp_path), "--xlsm"]) == 0
