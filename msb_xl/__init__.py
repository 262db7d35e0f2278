"""The pricing core of msb-xl: numpy and scipy only, no I/O and no global state.

The names below and the modules `monte_carlo` and `reflection` are public. Everything else may change.
"""

from .autocall import Autocall, AutocallValue, value_autocall
from .contracts import Market, Option
from .deposit import DepositGuarantee, Jump, Period, deposit_periods, deposit_premium
from .errors import InputError
from .pricing import price, survival, survival_by_step, touch
from .schedule import Schedule
from .sensitivities import Greeks, greeks
from .solving import solve

__all__ = [
    "Autocall",
    "AutocallValue",
    "DepositGuarantee",
    "Greeks",
    "InputError",
    "Jump",
    "Market",
    "Option",
    "Period",
    "Schedule",
    "deposit_periods",
    "deposit_premium",
    "greeks",
    "price",
    "solve",
    "survival",
    "survival_by_step",
    "touch",
    "value_autocall",
]
