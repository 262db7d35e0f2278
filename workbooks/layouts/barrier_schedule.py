"""All eight options on an up schedule and a down schedule. The defaults are a case from the paper."""

from ..blocks import kinds, styles
from ..blocks.barrier_drawing import COLUMNS, FROM_SPOT_AXIS, draw_schedule
from ..blocks.book import Book
from ..blocks.charts import YEARS_AXIS, Axis, Series, line_chart
from ..blocks.checks import accepted, gated, within
from ..blocks.market import (
    LOG_DRIFT,
    PRICE_LIMIT,
    market_fields,
    price_arguments,
    schedule_columns,
    survival_column,
)
from ..blocks.sheet import Sheet
from ..blocks.tables import Column, Field, Table, row_numbers

TITLE = "Multi-step barrier options"
ROWS = 24
BARRIERS = {"up": (105, 108, 110, 113, 115, 118), "down": (95, 92, 90, 87, 85, 83)}
COLOURS = {"up": styles.NAVY, "down": styles.TEAL}
PATHS = kinds.between("#,##0", 1_000, 10_000_000, "Enter from 1,000 to 10,000,000 paths.")
ABOUT = {
    "Purpose": "Prices the eight European barrier options under Black-Scholes when the barrier changes in "
    "steps.",
    "Schedules": "One row is one step, from the time in the row above (today for the first) to its own "
    "time, in years. The last time is the expiry. Fill in or clear any yellow row; times must rise.",
    "Barrier and icicle": "A barrier is watched throughout its step. An icicle is checked only at the "
    "step's end. Leave either blank for none. Touching a level is a breach.",
    "Survival": "The risk-neutral chance of no breach from today to the end of that step.",
    "Cross-checks": "Knock-out plus knock-in must equal the plain option, which Workings prices in "
    "ordinary formulas. A simulation must land within five standard errors of the price.",
    "Defaults": "As shipped, the market and both schedules are a case whose eight prices the paper prints.",
}


def lay_out(book: Book) -> None:
    widths = [11, 11, 11, 11, 3, 11, 11, 11, 11, 3, 14, 14, 14, 14, 14]
    sheet = book.sheet("Pricer", TITLE, "Change any yellow cell. Times are in years from today.", widths)
    sheet.one_page()
    sheet.fields("B5", "Market", market_fields())
    _prices(sheet)
    _simulation(book, sheet)
    for side, at in (("up", "B23"), ("down", "G23")):
        _schedule(book, sheet, side, at)
    # The spare column scales the print down until one side's tables fit a page.
    workings = book.workings(COLUMNS + 1)
    workings.worksheet.set_portrait()
    workings.fields("B5", "Risk-neutral drift", [LOG_DRIFT])
    _parity(book, sheet, _plain_options(workings))
    _charts(sheet, workings)
    book.finish(TITLE, ABOUT)


def _prices(sheet: Sheet) -> None:
    sides = [side for side in BARRIERS for _ in range(4)]
    styles_of_option = ["out call", "in call", "out put", "in put"] * 2
    labels = [f"{side.capitalize()}-and-{style}" for side, style in zip(sides, styles_of_option, strict=True)]
    prices = [f"=MSB_PRICE({price_arguments('[type]', f'{side}_schedule')})" for side in sides]
    table = sheet.table(
        "G5",
        "Prices",
        [
            Column("option", kinds.TEXT, labels),
            Column("", kinds.TEXT),
            Column("type", kinds.CODE, kinds.ONE_SIDED_OPTIONS, "option_types"),
            Column("price", kinds.PRICE, prices, "prices", "result"),
        ],
        len(prices),
    )
    for row, option in enumerate(kinds.ONE_SIDED_OPTIONS):
        sheet.define(f"price_{option}", table.cell("price", row))


def _simulation(book: Book, sheet: Sheet) -> None:
    up, down = (
        f"MSB_MC({price_arguments('simulated_option', f'{side}_schedule')},0,paths)" for side in BARRIERS
    )
    simulation = f'IF(LEFT(simulated_option,1)="U",{up},{down})'
    exact = "=INDEX(prices,MATCH(simulated_option,option_types,0))"
    sheet.fields(
        "B12",
        "Monte Carlo check",
        [
            Field("Option type", "simulated_option", "UOC", kinds.OPTION, "", "input"),
            Field("Paths", "paths", 100_000, PATHS, "", "input"),
            Field("Price", "exact_price", exact, kinds.PRICE, "currency"),
            Field("Simulated price", "simulated_price", None, kinds.PRICE, "currency"),
            Field("Standard error", "standard_error", None, kinds.PRICE, "currency"),
        ],
    )
    figures = Column("figure", kinds.TEXT, ["Simulated price", "Standard error"])
    sheet.show_array("D16:D17", "Monte Carlo", figures, [f"=TRANSPOSE({simulation})"], kinds.PRICE)
    gap, limit = "ABS(simulated_price-exact_price)", f"5*standard_error+{PRICE_LIMIT}"
    book.result_checks.append(within("Monte Carlo is within five standard errors", gap, limit))


def _schedule(book: Book, sheet: Sheet, side: str, at: str) -> None:
    name = f"{side}_schedule"

    columns = [
        *schedule_columns(side, [f"={month}/12" for month in range(1, 7)], BARRIERS[side]),
        survival_column(side, f'"{side}"', name),
    ]
    table = sheet.table(at, f"{side.capitalize()} schedule", columns, ROWS)
    sheet.define(name, table.with_header("time", "icicle"))
    sheet.watch_below(table, "time", "icicle")
    arguments = price_arguments(f'"{side[0].upper()}OC"', name)
    book.input_checks.append(accepted(f"Market and {side} schedule", "MSB_PRICE", arguments))


def _plain_options(workings: Sheet) -> Table:
    def normal(x: str) -> str:
        return f"_xlfn.NORM.S.DIST({x},TRUE)"

    return workings.table(
        "B8",
        "Plain options by the Black-Scholes formula",
        [
            Column("schedule", kinds.TEXT, list(BARRIERS)),
            Column("expiry", kinds.YEARS, [gated(f"MAX({side}_time)") for side in BARRIERS]),
            Column("PV of asset", kinds.PRICE, "=spot*EXP(-dividend*[expiry])"),
            Column("PV of strike", kinds.PRICE, "=strike*EXP(-rate*[expiry])"),
            Column("deviation", kinds.PRICE, "=vol*SQRT([expiry])"),
            Column("d1", kinds.PRICE, "=LN([PV of asset]/[PV of strike])/[deviation]+[deviation]/2"),
            Column("d2", kinds.PRICE, "=[d1]-[deviation]"),
            Column("call", kinds.PRICE, f"=[PV of asset]*{normal('[d1]')}-[PV of strike]*{normal('[d2]')}"),
            Column("put", kinds.PRICE, f"=[PV of strike]*{normal('-[d2]')}-[PV of asset]*{normal('-[d1]')}"),
        ],
        len(BARRIERS),
    )


def _parity(book: Book, sheet: Sheet, plain: Table) -> None:
    pairs = [(row, side, right) for row, side in enumerate(BARRIERS) for right in ("call", "put")]
    sums = [
        f"=price_{side[0].upper()}O{right[0].upper()}+price_{side[0].upper()}I{right[0].upper()}"
        for _, side, right in pairs
    ]
    table = sheet.table(
        "G16",
        "Parity check",
        [
            Column("option", kinds.TEXT, [f"{side.capitalize()} {right}" for _, side, right in pairs]),
            Column("out + in", kinds.PRICE, sums),
            Column("plain", kinds.PRICE, [f"={plain.cell(right, row)}" for row, _, right in pairs]),
            Column("gap", kinds.GAP, "=ABS([out + in]-[plain])"),
        ],
        len(pairs),
    )
    largest = f"MAX({table.span('gap')})"
    book.result_checks.append(within("Knock-out plus knock-in is the plain option", largest, PRICE_LIMIT))


def _charts(sheet: Sheet, workings: Sheet) -> None:
    barriers, icicles, survival = [], [], []
    tops = [12 + index * (3 * ROWS + 2) for index in range(len(BARRIERS))]
    workings.pages(*tops[1:])
    for top, side in zip(tops, BARRIERS, strict=True):
        drawing = draw_schedule(workings, top, 1, f"{side.capitalize()} schedule", side, ROWS)
        barriers.append(drawing.barrier(f"{side} barrier", COLOURS[side]))
        icicles += drawing.icicles("")
        # A spare row repeats the point before it.
        chance = f"INDEX({side}_survival,[row])"
        points = workings.table(
            f"B{top + ROWS + 4}",
            "Survival chart",
            [
                row_numbers(ROWS + 1, first=0),
                Column(
                    "time", kinds.YEARS, [0, *(f"={drawing.steps.cell('end', row)}" for row in range(ROWS))]
                ),
                Column("survival", kinds.PERCENT, [1, *[f'=IF({chance}="",[survival^],{chance})'] * ROWS]),
            ],
            ROWS + 1,
        )
        x, y = points.span("time"), points.span("survival")
        survival.append(Series(f"{side} schedule", x, y, COLOURS[side], 1.5, "circle", 5))
    line_chart(sheet, "L5:P30", "Barriers", YEARS_AXIS, FROM_SPOT_AXIS, [*barriers, *icicles, drawing.spot()])
    chance_axis = Axis("chance of no breach", "0%", {"min": 0, "max": 1})
    line_chart(sheet, "L32:P48", "Survival to the end of each step", YEARS_AXIS, chance_axis, survival)
