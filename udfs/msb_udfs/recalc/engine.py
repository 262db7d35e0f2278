"""formualizer, set up the one way that it is used here."""

from functools import cache

import formualizer

from .values import error_kind

FAILURES = (
    OSError,
    RuntimeError,
    ValueError,
    formualizer.ExcelEvaluationError,
    formualizer.FormualizerHostError,
)


def start_engine(dates_from_1904: bool, workbook: bytes | None = None) -> formualizer.Workbook:
    settings = formualizer.EvaluationConfig()
    # The MSB_ functions bring their own threads.
    settings.enable_parallel = False
    # As in Excel, a loop through a branch that is not taken is not circular.
    settings.cycle_detection = "runtime"
    settings.date_system = "1904" if dates_from_1904 else "1900"
    config = formualizer.WorkbookConfig(eval_config=settings, enable_changelog=False)
    if workbook is None:
        engine = formualizer.Workbook(config=config)
    else:
        engine = formualizer.Workbook.from_bytes(workbook, config=config)
    engine.set_temporal_egress("serial")
    return engine


@cache
def engine_knows(function: str) -> bool:
    probe = start_engine(dates_from_1904=False)
    probe.add_sheet("probe")
    try:
        probe.set_formula("probe", 1, 1, f"={function}()")
        return error_kind(probe.evaluate_cell("probe", 1, 1)) != "Name"
    except FAILURES:
        return False
