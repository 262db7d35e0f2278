"""The built add-in: its VBA is read back, linted, and run in an interpreter against xlwings' call path."""

from datetime import datetime
from decimal import Decimal
from importlib import metadata

import pytest
from lxml import etree
from oletools.olevba import VBA_Parser
from pyopenvba import ExcelFile
from pyopenvba.apps.excel import ExcelApplication
from pyopenvba.exceptions import VBARuntimeError
from pyopenvba.interpreter import EMPTY, VBAArray, VBAErrorValue, VBAObject, method
from pyvbaanalysis import analyze_workbook

from msb_udfs import MSB_PRICE
from msb_udfs.cli import main
from msb_udfs.declaration import FUNCTIONS
from msb_udfs.files.package import read_parts
from tests.hosts.cases import CASES, PLAIN, STEPS, as_rows, in_python
from tests.hosts.windows import ERROR_NUMBERS, com_error, serial, xlwings_on_windows

VALUE_ERROR = VBAErrorValue(ERROR_NUMBERS["#VALUE!"])
WIZARD_SIGNAL = 'Application.CommandBars("Standard").Controls(1).Enabled'
HARNESS = """
Public XLPy As Object, WizardIsClosed As Boolean
Sub Prepare(server, closed)
    Set XLPy = server
    WizardIsClosed = closed
End Sub
Sub Enter(address, content, numberFormat)
    Range(address).NumberFormat = numberFormat
    Range(address).Value2 = content
End Sub
"""


@pytest.fixture(scope="module")
def addin(tmp_path_factory):
    path = tmp_path_factory.mktemp("addin") / "msb.xlam"
    assert main(["addin", "--out", str(path)]) == 0
    return path


@pytest.fixture(scope="module")
def modules(addin):
    parser = VBA_Parser(str(addin))
    return {name.partition(".")[0]: source for _, _, name, source in parser.extract_macros()}


@pytest.fixture(scope="module")
def xlwings_server(modules):
    with xlwings_on_windows() as xlwings:
        yield xlwings.com_server.XLPython()


class ComBridge(VBAObject):
    """What COM does between VBA and the server."""

    def __init__(self, server):
        self.server = server

    @method
    def CallUDF(self, module, name, arguments):
        try:
            result = self.server.CallUDF(module, name, to_python(arguments))
        except (ValueError, ConnectionError) as error:
            raise VBARuntimeError(1000, str(error)) from error
        if not isinstance(result, list):
            return result
        if not isinstance(result[0], list):
            return VBAArray([(0, len(result) - 1)], items=result)
        by_column = [cell for column in zip(*result, strict=True) for cell in column]
        return VBAArray([(0, len(result) - 1), (0, len(result[0]) - 1)], items=by_column)


def to_python(value):
    if isinstance(value, VBAErrorValue):
        return com_error(value.number)
    if not isinstance(value, VBAArray):
        return None if value is EMPTY else value
    if value.dimensions == 1:
        return tuple(map(to_python, value.items))
    rows, columns = (range(first, last + 1) for first, last in value.bounds)
    return tuple(tuple(to_python(value.get([row, column])) for column in columns) for row in rows)


class Excel:
    def __init__(self, wrappers, server, wizard_is_closed=True):
        self.app, self.free_row = ExcelApplication(), 1
        self.app.add_workbook()
        self.app.add_module(HARNESS, name="Harness")
        # The interpreter has no toolbars and does not read attributes.
        assert WIZARD_SIGNAL in wrappers
        lines = wrappers.replace(WIZARD_SIGNAL, "WizardIsClosed").splitlines()
        self.app.add_module(
            "\n".join(line for line in lines if not line.startswith("Attribute")), name="Ours"
        )
        self.app.run("Prepare", ComBridge(server), wizard_is_closed)

    def call(self, name, arguments):
        return as_rows(self.app.evaluate(f"{name}({', '.join(map(self.expression, arguments))})"))

    def expression(self, argument):
        if not isinstance(argument, list):
            return (
                "" if argument is None else f'"{argument}"' if isinstance(argument, str) else f"{argument}#"
            )
        top = self.free_row
        for row in argument:
            for column, cell in zip("ABCDEF", row, strict=False):
                self.enter(f"{column}{self.free_row}", cell)
            self.free_row += 1
        return f'Range("A{top}:{column}{self.free_row - 1}")'

    def enter(self, address, cell):
        if isinstance(cell, datetime):
            self.app.run("Enter", address, serial(cell), "yyyy-mm-dd")
        elif isinstance(cell, Decimal):
            self.app.run("Enter", address, float(cell), "$#,##0.00")
        elif cell is not None:
            content = VBAErrorValue(ERROR_NUMBERS[cell]) if cell in ERROR_NUMBERS else cell
            self.app.run("Enter", address, content, "General")


@pytest.fixture
def excel(modules, xlwings_server):
    return Excel(modules["msb_functions"], xlwings_server)


@pytest.mark.parametrize("case", CASES)
def test_wrappers_give_pythons_result_with_real_errors(excel, case):
    expected = [
        [VALUE_ERROR if cell == "#VALUE!" else cell for cell in row] for row in in_python(*CASES[case])
    ]
    assert excel.call(*CASES[case]) == expected


def test_currency_cells_keep_their_digits(excel):
    price = excel.call("MSB_PRICE", ("UOC", [[Decimal("100.123456")]], 100, 0.03, 0.2, STEPS))
    assert price == [[MSB_PRICE("UOC", 100.123456, 100, 0.03, 0.2, STEPS)]]


def test_one_functions_array_feeds_another(excel):
    steps = f"MSB_JUMP_STEPS({', '.join(map(excel.expression, PLAIN['MSB_JUMP_STEPS']))})"
    assert excel.app.evaluate(f'MSB_PROB("down", 100, 0.01, 0.2, {steps})') == pytest.approx(0.553083867543)


def test_a_range_of_several_areas_is_refused(excel):
    excel.expression([*STEPS, [None, None], [1.0, 120.0]])
    assert excel.app.evaluate('MSB_PRICE("UOC", 100, 100, 0.03, 0.2, Range("A1:B2,A4:B4"))') == VALUE_ERROR


class Unreachable:
    def CallUDF(self, *_):
        raise ConnectionError("Could not load the DLL")


def test_without_python_cells_are_errors_and_check_says_why(modules):
    excel = Excel(modules["msb_functions"], Unreachable())
    assert excel.call("MSB_PRICE", PLAIN["MSB_PRICE"]) == [[VALUE_ERROR]]
    assert excel.call("MSB_CHECK", PLAIN["MSB_CHECK"]) == [["Run msb doctor. Could not load the DLL"]]


def test_the_open_wizard_gets_an_error_without_calling_python(modules):
    excel = Excel(modules["msb_functions"], Unreachable(), wizard_is_closed=False)
    assert excel.call("MSB_MC", PLAIN["MSB_MC"]) == [[VBAErrorValue(ERROR_NUMBERS["#N/A"])]]


def test_the_vba_passes_the_linter(addin):
    findings = analyze_workbook(addin)
    assert [one.message for one in findings["msb_functions"]] == []
    assert [one.message for one in findings["xlwings"] if one.severity.value == "error"] == []
    with ExcelFile(addin) as book:
        assert book.validate() == []


def test_the_xlwings_module_is_the_installed_one_under_our_name(modules):
    assert f"xlwings64-{metadata.version('xlwings')}.dll" in modules["xlwings"]
    assert 'PROJECT_NAME As String = "msb"' in modules["xlwings"]
    assert "Copyright (C) 2014-present, Zoomer Analytics" in modules["xlwings"]
    assert "Module1" not in modules


@pytest.mark.parametrize("name", FUNCTIONS)
def test_wizard_help(addin, modules, name):
    function = FUNCTIONS[name]
    assert f'Attribute {name}.VB_Description = "{function.summary[:20]}' in modules["msb_functions"]
    workbook = etree.fromstring(read_parts(addin)["xl/workbook.xml"])
    entries = workbook.iterfind(f".//{{*}}definedName[@name='{name}']/*/{{*}}argumentDescription")
    assert [entry.text for entry in entries] == [argument.help for argument in function.arguments]
    # Beyond this the wizard breaks.
    assert sum(len(argument.name) + 1 for argument in function.arguments) <= 254


@pytest.mark.parametrize("name", ["theirs.xlam", "book.xlsx"])
def test_addin_replaces_no_other_file(tmp_path, capsys, name):
    (tmp_path / name).write_text("precious")
    assert main(["addin", "--out", str(tmp_path / name)]) == 2
    assert (tmp_path / name).read_text() == "precious"
    assert capsys.readouterr().err.count("\n") == 1
