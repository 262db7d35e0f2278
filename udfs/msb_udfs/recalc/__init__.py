"""Recalculates a workbook, ordinary formulas and MSB_ functions together, with no office suite."""

from .recalculation import Call, Recalculation, recalculate

__all__ = ["Call", "Recalculation", "recalculate"]
