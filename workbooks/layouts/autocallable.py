"""A step-down autocallable note on calendar dates: value, fair coupon and when it redeems."""

from datetime import date

from ..blocks import kinds, styles
from ..blocks.book import Book
from ..blocks.charts import Axis, Series, line_chart
from ..blocks.checks import accepted, gated, holds, within
from ..blocks.market import PROBABILITY_LIMIT, rate_fields
from ..blocks.sheet import Sheet
from ..blocks.tables import Column, Field, Table, picked, row_numbers

TITLE = "Step-down autocallable note"
ROWS = 20
ISSUE = date(2026, 6, 15)
DATES = [
    date(2026, 12, 15),
    date(2027, 6, 15),
    date(2027, 12, 15),
    date(2028, 6, 15),
    date(2028, 12, 15),
    date(2029, 6, 15),
]
TRIGGERS = (0.9, 0.9, 0.85, 0.85, 0.8, 0.75)
COUPONS = (0.03, 0.06, 0.09, 0.12, 0.15, 0.18)
CHECKS_A_YEAR = {"continuous": 0, "daily": 252, "weekly": 52}
SHARE = kinds.number("0.0000%")
ABOUT = {
    "Purpose": "Values a single-asset step-down note under Black-Scholes, and finds the coupon that makes "
    "it fair.",
    "Early redemption": "On the first date that the asset is at or above that date's trigger, the note "
    "pays its notional plus that date's coupon, and ends. Each coupon is the whole amount paid, not a "
    "yearly rate.",
    "If never called": "It pays its notional plus the last coupon if the knock-in level was never touched. "
    "Otherwise it pays the notional times final / initial level, and no more than the notional.",
    "Dates": "Times are ACT/365F from the valuation date. Dates on or before it are taken as passed "
    "without a call. If the knock-in level has been touched since issue, say so under 'Already knocked "
    "in'.",
    "Knock-in watch": "Continuous, or 252 (daily) or 52 (weekly) evenly spaced checks a year and each date.",
    "Fair coupon": "The value is linear in the coupons, so one factor on all of them gives the target "
    "value. The yearly rate is the last fair coupon over the years from issue to maturity (30/360).",
    "Left out": "The issuer's credit risk, volatility skew and settlement lags. Chances are risk-neutral.",
}


def _serial(day: date) -> int:
    return (day - date(1899, 12, 30)).days


def _arguments(schedule: str = "term_sheet") -> str:
    return (
        f"spot,initial,rate,vol,{schedule},knock_in,dividend,valuation_date,checks_per_year,knocked_in_flag"
    )


_CHANCES = f'MSB_AUTOCALL({_arguments()},"table")'


def _labelled(label: str) -> str:
    return gated(f'VLOOKUP("{label}",{_CHANCES},2,FALSE)')


def lay_out(book: Book) -> None:
    widths = [12, 12, 14, 12, 3, 12, 12, 14, 12, 3, 14, 14, 14, 14]
    sheet = book.sheet(
        "Note",
        TITLE,
        "Change any yellow cell. Triggers and knock-in are shares of the initial level.",
        widths,
    )
    sheet.one_page()
    _inputs(sheet)
    terms = _term_sheet(book, sheet)
    workings = book.workings(12)
    _results(book, sheet, workings, terms)
    _charts(sheet, workings)
    book.finish(TITLE, ABOUT)


def _inputs(sheet: Sheet) -> None:
    sheet.fields(
        "B5",
        "Note",
        [
            Field(
                "Notional",
                "notional",
                1_000_000,
                kinds.above("#,##0", 0, "Enter an amount above 0."),
                "currency",
                "input",
            ),
            Field("Issue date", "issue_date", _serial(ISSUE), kinds.DATE, "", "input"),
            Field("Initial level", "initial", 5000, kinds.LEVEL, "", "input"),
            Field("Knock-in level", "knock_in", 0.5, kinds.RATIO, "of initial", "input"),
            Field("Knock-in watch", "watch", "continuous", kinds.choice(*CHECKS_A_YEAR), "", "input"),
            Field("Already knocked in", "knocked_in", "no", kinds.choice("no", "yes"), "", "input"),
        ],
    )
    sheet.fields(
        "B13",
        "Market",
        [
            Field("Valuation date", "valuation_date", _serial(ISSUE), kinds.DATE, "", "input"),
            Field("Spot", "spot", 5000, kinds.LEVEL, "", "input"),
            *rate_fields(vol=0.25, dividend=0.01),
        ],
    )


def _term_sheet(book: Book, sheet: Sheet) -> Table:
    table = sheet.table(
        "B20",
        "Term sheet",
        [
            Column("date", kinds.DATE, [_serial(day) for day in DATES], "dates", "input"),
            Column("trigger", kinds.RATIO, TRIGGERS, "triggers", "input"),
            Column("coupon", kinds.RATIO, COUPONS, "coupons", "input"),
            Column("trigger level", kinds.MONEY, '=IF([trigger]="","",[trigger]*initial)'),
        ],
        ROWS,
    )
    sheet.define("term_sheet", table.with_header("date", "coupon"))
    sheet.watch_below(table, "date", "coupon")
    in_order = "AND(issue_date<MIN(dates),issue_date<=valuation_date)"
    book.input_checks += [
        accepted("Note, market and term sheet", "MSB_AUTOCALL", _arguments()),
        holds(
            "The issue date comes first",
            in_order,
            "It must be before the first date, and not after the valuation date.",
        ),
    ]

    def if_to_come(formula: str) -> list[str]:
        return [table.resolve(f'=IF(N([date])>valuation_date,{formula},"")', row) for row in range(ROWS)]

    chances = f"={picked(_CHANCES, 'redemption chance', 'table_rows')}"
    sheet.table(
        "G20",
        "Dates still to come",
        [
            Column("years away", kinds.YEARS, if_to_come("([date]-valuation_date)/365"), "years_away"),
            Column("call chance", kinds.PERCENT, chances, "call_chances", "result", one_array=True),
            Column(
                "called by then", kinds.PERCENT, '=IF([call chance]="","",SUM([call chance..]))', "called_by"
            ),
            Column(
                "fair coupon",
                kinds.PERCENT,
                if_to_come('IF(has_fair_coupon,IF([coupon]="","",[coupon]*coupon_factor),"none")'),
                "fair_coupons",
            ),
        ],
        ROWS,
    )
    return table


def _results(book: Book, sheet: Sheet, workings: Sheet, terms: Table) -> None:
    last_coupon = "INDEX(coupons,MATCH(MAX(dates),dates,0))"
    # The rate is read off the last coupon, so without one it would be 0% whatever the others pay.
    yearly = (
        f'IF(N({last_coupon})>0,coupon_factor*{last_coupon}/YEARFRAC(issue_date,MAX(dates)),"no last coupon")'
    )
    fair_rate = f'=IF(has_fair_coupon,{yearly},"none")'
    sheet.fields(
        "G5",
        "Value",
        [
            Field(
                "Value", "note_price", gated(f"MSB_AUTOCALL({_arguments()})"), SHARE, "of notional", "result"
            ),
            Field("In money", "note_value", "=note_price*notional", kinds.COUNT, "currency", "result"),
            Field("Never called", "never_called", _labelled("never called"), kinds.PERCENT, "chance"),
            Field(
                "Loss of capital",
                "loss_chance",
                _labelled("chance of loss"),
                kinds.PERCENT,
                "chance",
            ),
            Field("Expected life", "expected_life", _labelled("expected life"), kinds.MONEY, "years"),
        ],
    )
    sheet.fields(
        "G13",
        "Fair coupon",
        [
            Field("Target value", "target_price", 1, kinds.RATIO, "of notional", "input"),
            Field(
                "Value with no coupons",
                "bare_price",
                gated(f"MSB_AUTOCALL({_arguments('no_coupons')})"),
                SHARE,
                "of notional",
            ),
            Field(
                "Factor on the coupons",
                "coupon_factor",
                '=IF(has_fair_coupon,(target_price-bare_price)/(note_price-bare_price),"none")',
                kinds.PRICE,
            ),
            Field("Fair coupon", "fair_rate", fair_rate, SHARE, "a year", "result"),
        ],
    )
    watches = "{" + ",".join(f'"{watch}"' for watch in CHECKS_A_YEAR) + "}"
    per_year = f"=CHOOSE(MATCH(watch,{watches},0),{','.join(map(str, CHECKS_A_YEAR.values()))})"
    workings.fields(
        "B5",
        "Arguments and counts",
        [
            Field("Checks a year", "checks_per_year", per_year, kinds.COUNT),
            Field("Knocked in", "knocked_in_flag", '=MATCH(knocked_in,{"no","yes"},0)-1', kinds.COUNT),
            Field("Dates to come", "dates_to_come", '=COUNTIF(dates,">"&valuation_date)', kinds.COUNT),
            Field(
                "A fair coupon exists",
                "has_fair_coupon",
                "=AND(note_price-bare_price>1E-6,target_price>=bare_price)",
                kinds.CODE,
            ),
        ],
    )
    _scaled_coupons(workings, terms, "B11", "no_coupons", "0")
    _scaled_coupons(workings, terms, "F11", "with_fair_coupons", "N(coupon_factor)")
    to_come = "N(INDEX(dates,[row]))>valuation_date"
    workings.table(
        "J11",
        "Row of each date in MSB_AUTOCALL's table",
        [
            row_numbers(ROWS),
            Column("dates so far", kinds.COUNT, f"=N([dates so far^])+IF({to_come},1,0)"),
            # A row past the table's end comes back blank.
            Column(
                "table row",
                kinds.number('[=999]"none";0'),
                f"=IF({to_come},[dates so far]+1,999)",
                "table_rows",
            ),
        ],
        ROWS,
    )
    repriced = f"ABS(MSB_AUTOCALL({_arguments('with_fair_coupons')})-target_price)"
    no_coupon = "no coupon gives the target value: the coupons are worthless, or the target is too low."
    book.result_checks += [
        within(
            "The chances add up to 1",
            "ABS(SUM(call_chances)+never_called-1)",
            f"{PROBABILITY_LIMIT}*dates_to_come",
        ),
        within(
            "The fair coupons give the target value", repriced, f"{PROBABILITY_LIMIT}*(1+N(coupon_factor))"
        ).skipped_if("NOT(has_fair_coupon)", no_coupon),
    ]


def _scaled_coupons(workings: Sheet, terms: Table, at: str, name: str, factor: str) -> None:
    def column(header: str, kind: kinds.Kind, source: str, times: str = "") -> Column:
        cells = [f"INDEX({source},{row + 1})" for row in range(terms.rows)]
        return Column(header, kind, [f'=IF({cell}="","",{cell}{times})' for cell in cells])

    columns = [
        column("date", kinds.DATE, "dates"),
        column("trigger", kinds.PERCENT, "triggers"),
        column("coupon", kinds.PERCENT, "coupons", f"*{factor}"),
    ]
    table = workings.table(at, name.replace("_", " ").capitalize(), columns, terms.rows)
    workings.define(name, table.with_header("date", "coupon"))


def _charts(sheet: Sheet, workings: Sheet) -> None:
    # The k-th date to come, or the last one again in a spare row.
    row = "MATCH(SMALL(years_away,MIN([date],dates_to_come)),years_away,0)"
    points = workings.table(
        "B35",
        "Chart points",
        [
            row_numbers(ROWS, "date"),
            Column("from row", kinds.COUNT, f"={row}"),
            Column("time", kinds.YEARS, "=INDEX(years_away,[from row])"),
            Column("trigger", kinds.PERCENT, "=INDEX(triggers,[from row])"),
            Column("called by then", kinds.PERCENT, "=INDEX(called_by,[from row])"),
        ],
        ROWS,
    )
    ends = workings.table(
        "H35",
        "Chart lines",
        [
            Column("time", kinds.YEARS, [0, "=MAX(years_away)"]),
            Column("knock-in", kinds.PERCENT, "=knock_in"),
            Column("spot", kinds.PERCENT, "=spot/initial"),
        ],
        2,
    )
    years = Axis("years from the valuation date", options={"min": 0})
    levels = [
        Series("trigger", points.span("time"), points.span("trigger"), styles.NAVY, 0, "diamond", 8),
        Series("knock-in", ends.span("time"), ends.span("knock-in"), styles.ORANGE),
        Series("spot", ends.span("time"), ends.span("spot"), styles.GREY, 1, dashed=True),
    ]
    line_chart(sheet, "L5:O22", "Triggers and knock-in", years, Axis("share of initial level", "0%"), levels)
    called = Series(
        "called by this date", points.span("time"), points.span("called by then"), styles.TEAL, 1.5, "circle"
    )
    line_chart(
        sheet,
        "L24:O41",
        "Chance of having been called",
        years,
        Axis("chance", "0%", {"min": 0, "max": 1}),
        [called],
    )
