"""How xlwings reads a range that its own "Import Functions" wrappers hand over."""

from typing import Any

from xlwings.conversion import ConversionContext, ReadValueFromRangeStage, ValueAccessor


class ExactCells(ValueAccessor):
    @staticmethod
    def reader(options: dict[str, Any]) -> Any:
        return ValueAccessor.reader(options).insert_stage(_read_range, replace=ReadValueFromRangeStage)


def _read_range(context: ConversionContext) -> None:
    if context.range is not None:
        cells = context.range.api
        # .Value cuts currency cells to four places, and both properties drop every area but the first.
        context.value = cells.Value2 if cells.Areas.Count == 1 else "#REF!"
