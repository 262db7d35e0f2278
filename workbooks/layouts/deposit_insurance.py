"""The fair premium of a deposit guarantee for a bank whose balance sheet jumps."""

from itertools import product

from ..blocks import kinds
from ..blocks.book import Book
from ..blocks.checks import accepted, gated, holds, within
from ..blocks.market import PROBABILITY_LIMIT
from ..blocks.sheet import Sheet
from ..blocks.tables import Column, Field, Table, picked, row_numbers
from .deposit_conversion import lay_out_conversion

TITLE = "Deposit insurance"
JUMP_ROWS = 12
SCENARIO_JUMPS = 3
CAPITAL_RATIOS = (0.04, 0.06, 0.08, 0.1, 0.12, 0.15)
GRID_VOLS = (0.02, 0.04, 0.06, 0.08, 0.1)
BASIS_POINTS = kinds.number("#,##0.0")
MONEY_LIMIT = f"{PROBABILITY_LIMIT}*MAX(assets,deposits)"
ABOUT = {
    "Purpose": "The fair single premium for guaranteeing a bank's deposits over a term. The paper gives "
    "the conversion of jumps to barrier steps; the contract is this project's definition.",
    "Closure": "The bank is closed the first time that assets fall to the closure ratio times deposits, or "
    "at the term if assets are below deposits. A ratio under 100% is forbearance, over 100% early "
    "intervention, and 0 means an audit at the term only.",
    "The insurer pays": "Deposits less what the assets fetch after the closure cost, if that is above 0.",
    "Model": "Assets follow Black-Scholes. Deposits grow at the risk-free rate plus the spread, so the "
    "rate itself drops out.",
    "Jumps": "Scheduled and independent, with risk-neutral probabilities and no drift compensation. A size "
    "of -5% is a fall. A blank probability means 100%, and a blank 'on' means assets.",
    "Basis points": "The single premium divided by today's deposits and by the term. It is not a running "
    "premium that stops at closure.",
    "Scenarios": "Each of the first three jumps either happens or does not. Any later jumps keep their "
    "probabilities in every scenario.",
    "Conversion": "Takes every jump as happening, and measures assets against deposits, so a rise in "
    "deposits counts as a fall. The charted path is one fixed draw.",
}


def _arguments(jumps: str = "jumps", assets: str = "assets", vol: str = "vol") -> str:
    return f"{assets},deposits,{vol},term,closure_ratio,{jumps},payout,deposit_spread,closure_cost"


def _in_basis_points(premium: str) -> str:
    return f"{premium}/deposits/term*10000"


def lay_out(book: Book) -> None:
    widths = [11, 11, 20, 12, 3, 8, 10, 15, 19, 19, 18]
    sheet = book.sheet("Premium", TITLE, "Change any yellow cell. Times are in years from today.", widths)
    sheet.one_page()
    _inputs(book, sheet)
    _premium(book, sheet)
    widths = [12, 20, 11, 11, 12, 20, 20]
    scenarios = book.sheet("Scenarios", "Scenarios and sensitivity", "The same bank and contract.", widths)
    conversion = book.sheet(
        "Conversion",
        "From jumps to steps",
        "The jumping bank reaches the flat barrier exactly when the jump-free bank reaches the steps.",
        [7, 9, 9, 9, 10, 10, 10, 22, 22, 9, 8],
    )
    workings = book.workings(18)
    jumps = _jumps_in_order(workings)
    _scenarios(book, scenarios, workings, jumps)
    _grid(book, scenarios)
    lay_out_conversion(book, conversion, workings, jumps)
    book.finish(TITLE, ABOUT)


def _inputs(book: Book, sheet: Sheet) -> None:
    sheet.fields(
        "B5",
        "Bank and contract",
        [
            Field("Assets", "assets", 108, kinds.LEVEL, "currency", "input"),
            Field("Deposits", "deposits", 100, kinds.LEVEL, "currency", "input"),
            Field("Asset volatility", "vol", 0.06, kinds.VOL, "a year", "input"),
            Field("Payout from assets", "payout", 0.01, kinds.RATE, "a year", "input", optional=True),
            Field("Deposit spread", "deposit_spread", 0, kinds.RATE, "a year", "input", optional=True),
            Field("Term", "term", 1, kinds.YEARS, "years", "input"),
            Field("Closure ratio", "closure_ratio", 0.97, kinds.RATIO, "of deposits", "input"),
            Field("Closure cost", "closure_cost", 0.1, kinds.FRACTION, "of assets", "input", optional=True),
        ],
    )
    table = sheet.table(
        "B15",
        "Jumps",
        [
            Column("time", kinds.YEARS, (0.25, 0.5, 0.75), "jump_time", "input"),
            Column("size", kinds.SHIFT, (-0.05, 0.08, -0.1), "jump_size", "input"),
            Column("probability", kinds.FRACTION, (0.2, 0.1, 0.05), "jump_probability", "input"),
            Column(
                "on", kinds.choice("assets", "deposits"), ("assets", "deposits", "assets"), "jump_on", "input"
            ),
        ],
        JUMP_ROWS,
    )
    sheet.define("jumps", table.with_header("time", "on"))
    sheet.watch_below(table, "time", "on")
    listed = 'SUMPRODUCT((jump_on="assets")+(jump_on="deposits"))=COUNTA(jump_on)'
    book.input_checks += [
        accepted("Bank, contract and jumps", "MSB_DEPOSIT", _arguments()),
        holds("Jumps are on assets or deposits", listed, "Pick from the drop-down list under 'on'."),
    ]


def _premium(book: Book, sheet: Sheet) -> None:
    sheet.fields(
        "G5",
        "Fair premium",
        [
            Field(
                "Single premium",
                "premium",
                f"=MSB_DEPOSIT({_arguments()})",
                kinds.PRICE,
                "currency",
                "result",
            ),
            Field(
                "In basis points of deposits",
                "premium_bp",
                f"={_in_basis_points('premium')}",
                BASIS_POINTS,
                "a year",
                "result",
            ),
            Field(
                "Chance of closure",
                "closure_chance",
                gated("SUM(closure_chances)"),
                kinds.PERCENT,
                "risk-neutral",
            ),
            Field("Capital ratio", "capital_ratio", gated("1-deposits/assets"), kinds.PERCENT, "of assets"),
        ],
        label_columns=4,
    )
    by_period = f'MSB_DEPOSIT({_arguments()},"table")'

    def column(header: str, kind: kinds.Kind, name: str = "") -> Column:
        return Column(header, kind, f"={picked(by_period, header, '[period:]+1')}", name, one_array=True)

    table = sheet.table(
        "G15",
        "Where the premium comes from",
        [
            row_numbers(JUMP_ROWS + 1, "period"),
            column("time", kinds.YEARS),
            column("closure chance", kinds.PERCENT, "closure_chances"),
            column("gradual closure", kinds.PRICE),
            column("closure by jump", kinds.PRICE),
            column("final audit", kinds.PRICE),
        ],
        JUMP_ROWS + 1,
    )
    gap = f"ABS(SUM({table.span('gradual closure', 'final audit')})-premium)"
    book.result_checks.append(within("The periods add up to the premium", gap, MONEY_LIMIT))


def _jumps_in_order(workings: Sheet) -> Table:
    """The jump table without its empty rows, and with its defaults filled in."""
    periods = gated("jump_count+IF(MAX(jump_time)<term,1,0)")
    counts = [
        Field("Jumps", "jump_count", "=COUNT(jump_time)", kinds.COUNT),
        Field("Periods", "period_count", periods, kinds.COUNT),
    ]
    workings.fields("B5", "Counts", counts)

    def taken(name: str, default: str = "") -> str:
        cell = f"INDEX({name},[from row])"
        value = f'IF({cell}="",{default},{cell})' if default else cell
        return f'=IF([from row]="","",{value})'

    return workings.table(
        "B9",
        "Jumps in order",
        [
            row_numbers(JUMP_ROWS),
            Column(
                "jumps so far",
                kinds.COUNT,
                "=N([jumps so far^])+COUNT(INDEX(jump_time,[row]))",
                "jumps_so_far",
            ),
            Column("from row", kinds.COUNT, '=IF([row]>jump_count,"",MATCH([row],jumps_so_far,0))'),
            Column("time", kinds.YEARS, taken("jump_time")),
            Column("size", kinds.SHIFT, taken("jump_size")),
            Column("probability", kinds.PERCENT, taken("jump_probability", "1")),
            Column("on", kinds.CODE, taken("jump_on", '"assets"')),
        ],
        JUMP_ROWS,
    )


def _scenarios(book: Book, sheet: Sheet, workings: Sheet, jumps: Table) -> None:
    outcomes = list(product((0, 1), repeat=SCENARIO_JUMPS))
    headers = [f"jump {number + 1}" for number in range(SCENARIO_JUMPS)]
    # A jump that is not in the table has no chance of happening.
    chances = [f"N({jumps.cell('probability', number)})" for number in range(SCENARIO_JUMPS)]
    weight = "*".join(
        f"IF([{header}]=1,{chance},1-{chance})" for header, chance in zip(headers, chances, strict=True)
    )
    yes_or_no = kinds.number('"happens";;"no"')
    names = [f"scenario_{number + 1}_jumps" for number in range(len(outcomes))]
    table = sheet.table(
        "B5",
        "Three binomial jumps",
        [
            row_numbers(len(outcomes), "scenario"),
            *(
                Column(header, yes_or_no, flags)
                for header, flags in zip(headers, zip(*outcomes, strict=True), strict=True)
            ),
            Column("probability", kinds.number("0.0000%"), gated(weight), "scenario_weights"),
            Column(
                "premium",
                kinds.PRICE,
                [gated(f"MSB_DEPOSIT({_arguments(name)})") for name in names],
                "scenario_premiums",
            ),
            Column("weighted", kinds.PRICE, "=[probability]*[premium]"),
        ],
        len(outcomes),
    )
    totals = {"Weighted sum": f"=SUM({table.span('weighted')})", "MSB_DEPOSIT": "=premium"}
    for row, (label, formula) in enumerate(totals.items(), table.top + table.rows + 1):
        sheet.put(row, table.column("premium"), label, kind=kinds.CODE)
        sheet.put(row, table.column("weighted"), formula, "result", kinds.PRICE)
    gap = f"ABS(SUM({table.span('weighted')})-premium)"
    book.result_checks.append(within("The weighted scenarios add up to the premium", gap, MONEY_LIMIT))

    def copied(header: str, kind: kinds.Kind) -> Column:
        return Column(header, kind, [f"={jumps.cell(header, row)}" for row in range(JUMP_ROWS)])

    for number, name in enumerate(names):
        decided = [f'=IF([time]="","",{table.cell(header, number)})' for header in headers]
        as_given = copied("probability", kinds.PERCENT).content[SCENARIO_JUMPS:]
        columns = [
            copied("time", kinds.YEARS),
            copied("size", kinds.SHIFT),
            Column("probability", kinds.PERCENT, [*decided, *as_given]),
            copied("on", kinds.CODE),
        ]
        top = 24 + number // 2 * (JUMP_ROWS + 3)
        block = workings.table(f"{'BG'[number % 2]}{top}", f"Scenario {number + 1}", columns, JUMP_ROWS)
        workings.define(name, block.with_header("time", "on"))
        if number == len(names) // 2:
            workings.pages(top - 1)


def _grid(book: Book, sheet: Sheet) -> None:
    sheet.heading("B18", "Premium in basis points a year, by capital ratio and asset volatility", 7)
    sheet.put(18, 1, "capital ratio", "header", kinds.CODE)
    sheet.put(18, 2, "assets", "header", kinds.CODE)
    sheet.row_of_inputs("D19", GRID_VOLS, kinds.VOL)
    capital = kinds.between("0.00%", -1, 0.99, "Enter capital as a share of assets, such as 8%.")
    for row, ratio in enumerate(CAPITAL_RATIOS, 20):
        sheet.row_of_inputs(f"B{row}", [ratio], capital)
        sheet.put(row - 1, 2, f'=IF(B{row}="","",deposits/(1-B{row}))', kind=kinds.MONEY)
        for column, letter in enumerate("DEFGH", 3):
            premium = f"MSB_DEPOSIT({_arguments(assets=f'$C{row}', vol=f'{letter}$19')})"
            cell = gated(f'IF(OR($B{row}="",{letter}$19=""),"",{_in_basis_points(premium)})')
            sheet.put(row - 1, column, cell, kind=BASIS_POINTS)
    sheet.define("grid_premiums", f"Scenarios!$D$20:$H${19 + len(CAPITAL_RATIOS)}")
    out_of_range = "A capital ratio or volatility in the grid is out of range."
    book.result_checks.append(
        holds("Every cell of the grid is priced", "SUM(grid_premiums)>=0", out_of_range)
    )
