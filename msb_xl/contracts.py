"""A barrier option and the market it is priced in: frozen, and valid once made."""

from dataclasses import dataclass
from typing import Literal

from . import limits
from .errors import InputError
from .schedule import Schedule


@dataclass(frozen=True)
class Market:
    """Black-Scholes inputs. `rate` and `dividend` are continuously compounded; `vol` is annual."""

    spot: float
    rate: float
    vol: float
    dividend: float = 0.0

    def __post_init__(self) -> None:
        limits.AMOUNT.check("spot", self.spot)
        limits.RATE.check("rate", self.rate)
        limits.VOL.check("vol", self.vol)
        limits.RATE.check("dividend", self.dividend)


@dataclass(frozen=True)
class Option:
    """A European option that a breach of the schedule's levels ends ("out") or starts ("in").

    In the money at expiry, it pays the `difference` between price and strike, 1 in `cash`, or the `asset`.
    A knock-out also pays the breached step's rebate at the breach and its deferred rebate at expiry. A
    knock-in that was never breached pays the last step's rebate at expiry.
    """

    knock: Literal["out", "in"]
    right: Literal["call", "put"]
    strike: float
    schedule: Schedule
    pays: Literal["difference", "cash", "asset"] = "difference"

    def __post_init__(self) -> None:
        check_choice("knock", self.knock, ("out", "in"))
        check_choice("right", self.right, ("call", "put"))
        check_choice("pays", self.pays, ("difference", "cash", "asset"))
        limits.AMOUNT.check("strike", self.strike)
        if self.knock == "in" and any(self.schedule.deferred_rebate):
            raise InputError(
                "schedule: a knock-in cannot honour deferred_rebate; "
                "put the amount paid if never knocked in under rebate, in the last row"
            )


def check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name}: {value!r} is not one of {', '.join(choices)}")
