"""`msb install`, `uninstall` and `doctor` on a temporary Windows profile."""

import locale
import sys
from importlib import metadata
from unittest.mock import MagicMock

import pytest
import xlwings
from pyopenvba import ExcelFile

from msb_udfs.cli import main
from msb_udfs.hosts import known_prices
from msb_udfs.hosts.excel import installation
from msb_udfs.hosts.libreoffice import installation as libreoffice

ADDIN = "AppData/Roaming/Microsoft/Excel/XLSTART/msb.xlam"
SETTINGS = ".msb/msb.conf"
DLL = f"my env/xlwings64-{metadata.version('xlwings')}.dll"
RIGHT_ANSWERS = [0.66541, 0.66541, 1.0, 1.0, "OK"]


@pytest.fixture
def profile(tmp_path, monkeypatch):
    home = tmp_path / "Zoë Müller"
    (home / "my env/Scripts").mkdir(parents=True)
    (home / DLL).touch()
    monkeypatch.setenv("USERPROFILE", str(home))
    monkeypatch.setenv("APPDATA", str(home / "AppData/Roaming"))
    monkeypatch.setattr(sys, "executable", str(home / "my env/Scripts/python.exe"))
    monkeypatch.setattr(locale, "getencoding", lambda: "cp1252")
    monkeypatch.setattr(installation, "is_present", lambda: True)
    monkeypatch.setattr(libreoffice, "is_present", lambda: False)
    return home


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def pretend_excel(monkeypatch, answers):
    app, cells = MagicMock(), {f"C{row}": MagicMock() for row in range(1, len(answers) + 1)}
    for cell, answer in zip(cells.values(), answers, strict=True):
        cell.options().value = answer
    app.__enter__.return_value = app
    app.books.add().sheets[0].range.side_effect = lambda address: cells.get(address, MagicMock())
    monkeypatch.setattr(xlwings, "App", lambda **_: app)
    return app, cells


def test_install_points_the_addin_at_this_python_in_the_code_page_vba_reads(profile):
    assert main(["install"]) == 0
    with ExcelFile(profile / ADDIN) as addin:
        assert "Function MSB_PRICE(" in addin.get_module("msb_functions")
    expected = f'"INTERPRETER_WIN","{sys.executable}"\r\n"ADD_WORKBOOK_TO_PYTHONPATH","false"\r\n'
    assert (profile / SETTINGS).read_bytes() == expected.encode("cp1252")


@pytest.mark.parametrize("has_own_setting", [False, True])
def test_uninstall_removes_just_what_install_added(profile, has_own_setting):
    (profile / ADDIN).parent.mkdir(parents=True)
    (profile / ADDIN).with_name("PERSONAL.XLSB").write_text("macros")
    if has_own_setting:
        (profile / SETTINGS).parent.mkdir()
        (profile / SETTINGS).write_bytes(b'"SHOW CONSOLE","True"\r\n')
    before = files(profile)
    assert [main([command]) for command in ("install", "install", "uninstall", "uninstall")] == [0] * 4
    assert files(profile) == before
    assert (profile / SETTINGS).parent.exists() == has_own_setting


def test_someone_elses_addin_of_that_name_is_left_alone(profile, capsys):
    (profile / ADDIN).parent.mkdir(parents=True)
    (profile / ADDIN).write_text("theirs")
    before = files(profile)
    assert (main(["install"]), main(["uninstall"])) == (2, 0)
    assert files(profile) == before
    assert "not msb-xl's add-in" in capsys.readouterr().err


def test_a_python_that_vba_cannot_spell_is_refused_before_anything_is_written(profile, monkeypatch, capsys):
    monkeypatch.setattr(sys, "executable", str(profile / "環境/python.exe"))
    before = files(profile)
    assert main(["install"]) == 2
    assert files(profile) == before
    assert "cannot spell" in capsys.readouterr().err


def test_with_no_spreadsheet_install_says_so_and_doctor_checks_python(profile, monkeypatch, capsys):
    monkeypatch.setattr(installation, "is_present", lambda: False)
    assert (main(["install"]), main(["doctor"])) == (2, 0)
    output = capsys.readouterr()
    assert "msb recalc" in output.err
    assert "0.6654" in output.out


def test_doctor_has_excel_calculate_the_known_prices(profile, monkeypatch, capsys):
    app, cells = pretend_excel(monkeypatch, RIGHT_ANSWERS)
    assert (main(["install"]), main(["doctor"])) == (0, 0)
    app.api.Workbooks.Open.assert_called_once_with(str(profile / ADDIN))
    assert [cell.formula for cell in cells.values()] == known_prices.FORMULAS
    assert "Excel calculates the paper's price" in capsys.readouterr().out


@pytest.mark.parametrize("answers", [["#NAME?"] * 5, [0.0, 0.0, 1, 1, "OK"], [0.6654, 0.6654, 0, 1, "OK"]])
def test_doctor_fails_on_a_wrong_answer_from_excel(profile, monkeypatch, answers):
    pretend_excel(monkeypatch, answers)
    assert (main(["install"]), main(["doctor"])) == (0, 1)


def edit_addin(profile, module, old, new):
    with ExcelFile(profile / ADDIN) as addin:
        addin.set_module(module, addin.get_module(module).replace(old, new))
        addin.save()


FAULTS = {
    "add-in is not at": lambda home: (home / ADDIN).unlink(),
    "is for xlwings 0.1.2": lambda home: edit_addin(home, "xlwings", metadata.version("xlwings"), "0.1.2"),
    "another version of msb-xl": lambda home: edit_addin(home, "msb_functions", "MSB_MC", "MSB_OLD"),
    "is C:\\old.exe, not": lambda home: (home / SETTINGS).write_text('"INTERPRETER_WIN","C:\\old.exe"'),
    "is not set": lambda home: (home / SETTINGS).unlink(),
}


@pytest.mark.parametrize("message", FAULTS)
def test_doctor_names_each_fault_and_its_mend_works(profile, monkeypatch, capsys, message):
    pretend_excel(monkeypatch, RIGHT_ANSWERS)
    main(["install"])
    FAULTS[message](profile)
    assert main(["doctor"]) == 1
    report = capsys.readouterr().out
    assert message in report
    assert "run: msb install" in report
    assert (main(["install"]), main(["doctor"])) == (0, 0)


def test_doctor_misses_the_dll(profile, capsys):
    (profile / DLL).unlink()
    assert (main(["install"]), main(["doctor"])) == (0, 1)
    assert "virtual environment" in capsys.readouterr().out
