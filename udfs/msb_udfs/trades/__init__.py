"""Values a whole book of trades, from DataFrames or from files."""

from .pricing import price_trades

__all__ = ["price_trades"]
