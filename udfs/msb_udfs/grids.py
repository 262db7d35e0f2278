"""Arguments that are ranges: broadcast as in Excel, with a bad element failing alone."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from msb_xl import InputError, Market, Option, Schedule, batches, limits, reflection

from .reading import arguments
from .reading.cells import CellError, Rows, are_plain_numbers, is_range, number, rows_of
from .reading.schedules import SCHEDULE, read_dated_table, read_schedule, schedule_for

Array = NDArray[np.float64]
BAD_ELEMENT = "#VALUE!"
METHOD = arguments.one_of("auto", "reflection")
# The paper's sum doubles with each barrier step: this many terms take under a minute.
_MAX_REFLECTION_TERMS = 500_000


@dataclass
class Grid:
    """NaN where an element is bad, with the reason under its (row, column) in `problems`."""

    values: Array
    problems: dict[tuple[int, int], str] = field(default_factory=dict)

    def cells(self) -> Rows:
        rows = self.values.tolist()
        for row, column in self.problems:
            rows[row][column] = BAD_ELEMENT
        return rows

    def refuse(self, place: int, reason: str) -> None:
        self.problems.setdefault(divmod(place, self.values.shape[1]), reason)

    def fill(self, places: NDArray[np.intp], results: batches.Results) -> None:
        self.values.ravel()[places] = results.values
        for index, reason in results.problems.items():
            self.refuse(int(places[index]), reason)


def any_grid(*inputs: Any) -> bool:
    """Whether any of the inputs holds more than one cell."""
    for cells in inputs:
        if is_range(cells) and len(cells) and (len(cells) > 1 or len(rows_of(cells)[0]) > 1):
            return True
    return False


def price_grid(
    option_type: Any,
    spot: Any,
    strike: Any,
    rate: Any,
    vol: Any,
    schedule: Any,
    dividend: Any = None,
    valuation_date: Any = None,
    method: Any = None,
) -> Grid:
    """MSB_PRICE, with the reason for each bad element."""
    use_reflection = arguments.optional("method", method, METHOD, "auto") == "reflection"
    dated = read_dated_table(schedule, SCHEDULE, valuation_date)
    inputs = _Inputs(
        len(dated.times) - dated.elapsed,
        option_type=option_type, spot=spot, strike=strike, rate=rate, vol=vol, dividend=dividend,
    )  # fmt: skip
    kinds: dict[arguments.OptionType, int] = {}
    codes = inputs.read("option_type", lambda cell: kinds.setdefault(arguments.option_type(cell), len(kinds)))
    markets = batches.Markets(
        inputs.numbers("spot", limits.AMOUNT),
        inputs.numbers("strike", limits.AMOUNT),
        inputs.numbers("rate", limits.RATE),
        inputs.numbers("vol", limits.VOL),
        inputs.numbers(
            "dividend", limits.RATE, lambda cell: 0.0 if arguments.is_omitted(cell) else number(cell)
        ),
    )
    grid, options, refusals = inputs.grid, {}, {}
    for code, (direction, knock, right) in enumerate(kinds):
        try:
            options[code] = Option(knock, right, 1.0, schedule_for(dated, direction))
        except InputError as error:
            refusals[code] = error
            for place in np.flatnonzero(codes == code).tolist():
                grid.refuse(place, str(error))
    if refusals and not options:
        raise refusals[0]
    good = inputs.good()
    for code, option in options.items():
        places = good[codes[good] == code]
        if len(places):
            chosen = batches.Markets(*(column[places] for column in markets))
            if use_reflection:
                grid.fill(places, _one_by_one(option.schedule, len(good), _reflection_price(option), chosen))
            else:
                grid.fill(places, batches.prices(option, chosen, len(places) / len(good)))
    return grid


def survival_grid(
    direction: str, spot: Any, log_drift: Any, vol: Any, schedule: Any, valuation_date: Any, method: str
) -> Grid:
    steps = read_schedule(schedule, direction, valuation_date)
    inputs = _Inputs(len(steps.times), spot=spot, log_drift=log_drift, vol=vol)
    columns = [
        inputs.numbers("spot", limits.AMOUNT),
        inputs.numbers("log_drift", limits.LOG_DRIFT),
        inputs.numbers("vol", limits.VOL),
    ]
    good = inputs.good()
    if len(good):
        chosen = tuple(column[good] for column in columns)
        if method == "reflection":
            results = _one_by_one(
                steps, len(good), lambda *market: reflection.survival(steps, *market), chosen
            )
        else:
            results = batches.survivals(steps, *chosen)
        inputs.grid.fill(good, results)
    return inputs.grid


def _reflection_price(option: Option) -> Callable[..., float]:
    def price(spot: float, strike: float, rate: float, vol: float, dividend: float) -> float:
        struck = Option(option.knock, option.right, strike, option.schedule)
        return reflection.price(struck, Market(spot, rate, vol, dividend))

    return price


def _one_by_one(
    schedule: Schedule, cells: int, value: Callable[..., float], columns: tuple[Array, ...]
) -> batches.Results:
    barrier_steps = sum(level is not None for level in schedule.upper or schedule.lower)
    if cells > 1 and cells * max(2 ** min(barrier_steps, 30), 16) > _MAX_REFLECTION_TERMS:
        raise InputError(
            f"method: reflection sums 2^{barrier_steps} terms in each of {cells:,} cells, over the limit "
            f"of {_MAX_REFLECTION_TERMS:,} terms; use method auto"
        )
    results = batches.Results(np.full(len(columns[0]), np.nan))
    for index, market in enumerate(np.column_stack(columns).tolist()):
        try:
            results.values[index] = value(*market)
        except InputError as error:
            results.problems[index] = str(error)
    if len(results.problems) == cells and len(set(results.problems.values())) == 1:
        raise InputError(results.problems[0])
    return results


class _Inputs:
    """Reads each argument once and spreads it over the grid. A bad single value fails the whole call."""

    def __init__(self, steps: int, **cells_by_name: Any) -> None:
        self._rows = {name: _at_least_one_cell(rows_of(cells)) for name, cells in cells_by_name.items()}
        shapes = {name: (len(rows), len(rows[0])) for name, rows in self._rows.items()}
        height, width = (max(sizes) for sizes in zip(*shapes.values(), strict=True))
        for name, (rows, columns) in shapes.items():
            if rows not in (1, height) or columns not in (1, width):
                raise InputError(
                    f"{name}: its {rows} x {columns} range does not fit the {height} x {width} grid of the "
                    "other ranges; give ranges of one size, or a column against a row"
                )
        if height * width > limits.MAX_CELLS:
            raise InputError(
                f"a grid of {height:,} x {width:,} cells is over the limit of {limits.MAX_CELLS:,} cells"
            )
        if height * width * steps > limits.MAX_CELL_STEPS:
            raise InputError(
                f"{height * width:,} cells x {steps:,} steps is over the limit of {limits.MAX_CELL_STEPS:,} "
                "for one formula; split the grid"
            )
        self.grid = Grid(np.full((height, width), np.nan))

    def good(self) -> NDArray[np.intp]:
        """The places, counted row by row, where every argument was read."""
        good = np.ones(self.grid.values.shape, dtype=bool)
        for place in self.grid.problems:
            good[place] = False
        return np.flatnonzero(good)

    def numbers(self, name: str, legal: limits.Range, read: Callable[[Any], float] = number) -> Array:
        def read_legal(cell: Any) -> float:
            value = read(cell)
            if not legal.low <= value <= legal.high:
                raise CellError(legal.problem(value))
            return value

        rows = self._rows[name]
        cells = list(chain.from_iterable(rows))
        if are_plain_numbers(cells) and legal.low <= min(cells) and max(cells) <= legal.high:
            values = np.array(cells, dtype=float)
            if not np.isnan(values).any():
                return self._spread(values.reshape(len(rows), -1))
        return self.read(name, read_legal)

    def read(self, name: str, read: Callable[[Any], float]) -> Array:
        rows = self._rows[name]
        if len(rows) * len(rows[0]) == 1:
            return np.full(self.grid.values.size, arguments.required(name, rows, read), dtype=float)
        values = np.full((len(rows), len(rows[0])), np.nan)
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                try:
                    values[row, column] = read(cell)
                except CellError as error:
                    reason = f"{name}: {error}"
                    for place in self._places(values.shape, row, column):
                        self.grid.problems.setdefault(place, reason)
        return self._spread(values)

    def _spread(self, values: Array) -> Array:
        return np.broadcast_to(values, self.grid.values.shape).ravel()

    def _places(self, shape: tuple[int, ...], row: int, column: int) -> Iterator[tuple[int, int]]:
        height, width = self.grid.values.shape
        for at_row in [row] if shape[0] > 1 else range(height):
            for at_column in [column] if shape[1] > 1 else range(width):
                yield at_row, at_column


def _at_least_one_cell(rows: Rows) -> Rows:
    return rows if rows and rows[0] else [[None]]
