"""A barrier typed as a formula of time, priced with flat and with sloped steps."""

from ..blocks import kinds, styles
from ..blocks.book import Book
from ..blocks.charts import YEARS_AXIS, Axis, Series, line_chart
from ..blocks.checks import accepted, gated, holds, within
from ..blocks.market import market_fields, option_field, price_arguments
from ..blocks.sheet import Sheet
from ..blocks.tables import Column, Field, Table, row_numbers

TITLE = "Curved barrier"
FINEST = 40
# Each divides FINEST, so that every coarser schedule takes its points from the one typed curve.
COARSER = (2, 5, 10, 20)
FLAT_RULES = ("start", "end", "mean", "log_mean")
ABOUT = {
    "Purpose": "Prices a barrier option whose barrier is any curve, by cutting the curve into steps.",
    "Your curve": "Type a formula of the time beside it in the first yellow cell under 'level', and fill "
    "it down to the last. Or paste 41 levels. The default is start + slope x t + bend x t^2.",
    "Sloped steps": "Each step moves exponentially from one point of the curve to the next, which is exact "
    "for an exponential barrier. On a smooth curve the error falls with the square of the number of steps.",
    "Flat steps": "The paper's approximation: each step takes the curve's level at its start or its end, "
    "or the mean of the two (log_mean: of their logarithms).",
    "Convergence": f"The price uses {FINEST} sloped steps. Errors are measured against the limit that the "
    "last two sloped prices point to. Only the listed points are seen: a spike between two is missed, and "
    "a curve that starts at spot or leaps may not converge.",
}


def _price(points: str, rule: str) -> str:
    return f"MSB_PRICE({price_arguments('option_type', f'MSB_CURVE({points},{rule})')})"


def lay_out(book: Book) -> None:
    widths = [11, 11, 12, 11, 3, 7, 10, 10, 3, 7, 12, 12, 12, 12, 12, 11, 12]
    sheet = book.sheet("Pricer", TITLE, "Change any yellow cell. Times are in years from today.", widths)
    sheet.one_page()
    sheet.fields("B5", "Option and market", [option_field("UOC"), *market_fields()])
    curve = _curve(book, sheet)
    workings = book.workings(13)
    convergence = _convergence(sheet, workings)
    _results(book, sheet, convergence)
    _curve_chart(sheet, workings, curve)
    book.finish(TITLE, ABOUT)


def _curve(book: Book, sheet: Sheet) -> Table:
    sheet.fields(
        "B13",
        "Curve",
        [
            Field("Expiry", "expiry", 0.5, kinds.YEARS, "years", "input"),
            Field("Start", "curve_start", 105, kinds.LEVEL, "currency", "input"),
            Field("Slope", "curve_slope", 70, kinds.ANY_NUMBER, "x t", "input"),
            Field("Bend", "curve_bend", -80, kinds.ANY_NUMBER, "x t^2", "input"),
        ],
    )
    table = sheet.table(
        "G5",
        "Any formula, filled down",
        [
            row_numbers(FINEST + 1, "point", first=0),
            Column("time", kinds.YEARS, "=expiry*[point]/finest_steps", "curve_time"),
            Column(
                "level",
                kinds.LEVEL,
                "=curve_start+curve_slope*[time]+curve_bend*[time]^2",
                "curve_level",
                "input",
            ),
        ],
        FINEST + 1,
    )
    sheet.define("finest_steps", table.cell("point", FINEST))
    sheet.define(f"points_{FINEST}", table.span("time", "level"))
    sheet.watch_below(table, "level", "level")
    book.input_checks += [
        accepted("The curve", "MSB_CURVE", f"points_{FINEST}"),
        accepted(
            "Option and market", "MSB_PRICE", price_arguments("option_type", f"MSB_CURVE(points_{FINEST})")
        ),
        holds(
            "Every point has a level",
            "COUNT(curve_level)=ROWS(curve_level)",
            "Fill the formula down to the last point.",
        ),
    ]
    return table


def _points(workings: Sheet, at: str, name: str, steps: str, rows: int) -> None:
    """Evenly spaced points of the curve, for a number of steps that fits in `rows`."""

    def column(header: str, kind: kinds.Kind) -> Column:
        return Column(
            header, kind, f'=IF([point]>{steps},"",INDEX(curve_{header},[point]*finest_steps/{steps}+1))'
        )

    columns = [row_numbers(rows, "point", first=0), column("time", kinds.YEARS), column("level", kinds.PRICE)]
    table = workings.table(at, f"Points for {name} steps", columns, rows)
    workings.define(f"points_{name}", table.span("time", "level"))


def _convergence(sheet: Sheet, workings: Sheet) -> Table:
    counts = (*COARSER, FINEST)

    def prices(rule: str) -> Column:
        formulas = [gated(_price(f"points_{steps}", f'"{rule}"')) for steps in counts]
        return Column(rule, kinds.FINE, formulas, f"{rule}_prices")

    def error(price: str) -> str:
        # The floor is the engine's own accuracy, and keeps an exact answer on the logarithmic chart.
        return f"=MAX(ABS({price}-limit_price),1E-9)"

    flat = "INDEX([start]:[log_mean],1,MATCH(flat_rule,flat_rules,0))"
    table = sheet.table(
        "K24",
        "Convergence: price by number of steps and rule",
        [
            Column("steps", kinds.COUNT, counts, "step_counts"),
            *map(prices, (*FLAT_RULES, "sloped")),
            Column("flat error", kinds.GAP, error(flat)),
            Column("sloped error", kinds.GAP, error("[sloped]")),
        ],
        len(counts),
    )
    sheet.define("flat_rules", table.span("start", "log_mean", range(-1, 0)))
    top = 5
    for row, steps in enumerate(COARSER):
        _points(workings, f"B{top}", str(steps), table.cell("steps", row), steps + 1)
        top += steps + 4
    steps_axis = Axis("steps", options={"log_base": 10, "min": 1, "max": 100, "crossing": "min"})
    error_axis = Axis("error in price", "0E+00", {"log_base": 10, "crossing": "min"})
    series = [
        Series(f"{name} steps", table.span("steps"), table.span(f"{name} error"), colour, 1.75, "circle")
        for name, colour in (("flat", styles.ORANGE), ("sloped", styles.TEAL))
    ]
    line_chart(sheet, "K32:R47", "Error against the number of steps", steps_axis, error_axis, series)
    return table


def _results(book: Book, sheet: Sheet, convergence: Table) -> None:
    finest, half = (convergence.cell("sloped", len(COARSER) - back) for back in (0, 1))
    sheet.fields(
        "B19",
        "Price",
        [
            Field(
                f"With {FINEST} sloped steps", "option_price", f"={finest}", kinds.FINE, "currency", "result"
            ),
            Field(
                f"Change from {COARSER[-1]} steps", "last_change", f"={finest}-{half}", kinds.FINE, "currency"
            ),
            Field("Extrapolated limit", "limit_price", "=option_price+last_change/3", kinds.FINE, "currency"),
            Field("Largest change allowed", "tolerance", 0.0001, kinds.FRACTION, "of spot", "input"),
        ],
    )
    row = "MATCH(shown_steps,step_counts,0)"
    flat = f"=INDEX({convergence.span('start', 'log_mean')},{row},MATCH(flat_rule,flat_rules,0))"
    sheet.fields(
        "B25",
        "Flat against sloped",
        [
            Field("Steps", "shown_steps", 5, kinds.choice(*COARSER), "", "input"),
            Field("Rule for flat steps", "flat_rule", "mean", kinds.choice(*FLAT_RULES), "", "input"),
            Field("With flat steps", "flat_price", flat, kinds.FINE, "currency"),
            Field(
                "With sloped steps", "sloped_price", f"=INDEX(sloped_prices,{row})", kinds.FINE, "currency"
            ),
        ],
    )
    unsettled = "The price is still moving as steps are added: the curve bends too sharply for this sheet."
    book.result_checks.append(
        within("The price has converged", "ABS(last_change)", "tolerance*spot", unsettled)
    )


def _curve_chart(sheet: Sheet, workings: Sheet, curve: Table) -> None:
    most = max(COARSER)
    _points(workings, "F5", "shown", "shown_steps", most + 1)
    # Two corners a step. Steps beyond those shown repeat the last corner.
    corners = workings.table(
        "J5",
        "Chart of the shown steps",
        [
            Column(
                "step", kinds.COUNT, [f"=MIN({corner // 2 + 1},shown_steps)" for corner in range(2 * most)]
            ),
            Column(
                "point", kinds.COUNT, [f"=MIN({(corner + 1) // 2},shown_steps)" for corner in range(2 * most)]
            ),
            Column("time", kinds.YEARS, "=INDEX(points_shown,[point]+1,1)"),
            Column(
                "flat",
                kinds.PRICE,
                ["=INDEX(MSB_CURVE(points_shown,flat_rule),[step]+1,2)", "=[flat^]"] * most,
            ),
            Column("on the curve", kinds.PRICE, "=INDEX(points_shown,[point]+1,2)"),
        ],
        2 * most,
    )
    time = corners.span("time")
    series = [
        Series("curve", curve.span("time"), curve.span("level"), styles.NAVY),
        Series("flat steps", time, corners.span("flat"), styles.ORANGE, 1.5),
        Series("sloped steps", time, corners.span("on the curve"), styles.TEAL, 1.25, "circle", dashed=True),
    ]
    line_chart(sheet, "K5:R22", "The curve and its steps", YEARS_AXIS, Axis("barrier level"), series)
