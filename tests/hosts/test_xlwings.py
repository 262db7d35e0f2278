"""The stock route: "Import Functions" wrappers hand ranges to xlwings' Windows call path and converters."""

import importlib
import io
from decimal import Decimal
from types import SimpleNamespace

import pytest
from pyvbaanalysis import analyze_module

from msb_udfs import MSB_PRICE
from msb_udfs.declaration import FUNCTIONS
from tests.hosts.cases import BAD, GOOD, MARKET, PLAIN, STEPS, as_rows, in_python
from tests.hosts.windows import MISSING, ComRange, xlwings_on_windows


@pytest.fixture(scope="module")
def xlwings():
    with xlwings_on_windows() as module:
        yield module


@pytest.fixture
def call(xlwings):
    def through_xlwings(name, arguments):
        sent = [
            ComRange(one) if isinstance(one, list) else MISSING if one is None else one for one in arguments
        ]
        sent += [MISSING] * (len(FUNCTIONS[name].arguments) - len(sent))
        return as_rows(xlwings.com_server.XLPython().CallUDF("msb_udfs", name, sent))

    return through_xlwings


def test_the_cases_cover_every_function():
    assert PLAIN.keys() == FUNCTIONS.keys()


@pytest.mark.parametrize("case", GOOD)
def test_good_input_gives_pythons_result(call, case):
    expected = in_python(*GOOD[case])
    assert expected != [["#VALUE!"]]
    assert call(*GOOD[case]) == expected


@pytest.mark.parametrize("case", BAD)
def test_bad_input_raises(call, case):
    with pytest.raises(ValueError, match=r"\w") as refusal:
        call(*BAD[case])
    assert refusal.typename == "InputError"


def test_currency_cells_keep_their_digits(call):
    money = Decimal("100.123456")
    expected = MSB_PRICE("UOC", float(money), 100, 0.03, 0.2, STEPS)
    assert call("MSB_PRICE", ("UOC", [[money]], 100.0, 0.03, 0.2, STEPS)) == [[expected]]


@pytest.mark.parametrize("schedule", [ComRange([[0.5, "#SPILL!"]]), ComRange(STEPS, areas=2)])
def test_newer_errors_and_split_ranges_are_refused(call, schedule):
    with pytest.raises(ValueError, match="schedule"):
        call("MSB_PRICE", (*MARKET, schedule))


def test_import_functions_writes_sound_vba_with_help(xlwings):
    package = importlib.import_module("msb_udfs")
    vba = io.StringIO()
    xlwings.udfs.generate_vba_wrapper("msb_udfs", package, vba, SimpleNamespace(Name="book.xlsm"))
    assert [one.message for one in analyze_module(vba.getvalue()) if one.severity.value == "error"] == []
    for name, function in FUNCTIONS.items():
        assert vba.getvalue().count(f"Function {name}(") == 1
        marks = getattr(package, name).__xlfunc__
        assert marks["ret"]["doc"] == function.summary
        assert [one["doc"] for one in marks["args"]] == [one.help for one in function.arguments]
