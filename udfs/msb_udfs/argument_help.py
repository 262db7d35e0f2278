"""Wizard help for the arguments that several functions share."""

HELP = {
    "option_type": "UOC, UIC, UOP, UIP, DOC, DIC, DOP or DIP (up or down, out or in, call or put); "
    "with two barriers KOC, KIC, KOP or KIP.",
    "direction": "up, down or both: the side that the barrier is on.",
    "spot": "Today's price of the asset.",
    "strike": "The strike, in the units of spot.",
    "rate": "The risk-free rate a year, continuously compounded, such as 3%.",
    "log_drift": "The yearly drift of ln(price). Risk-neutral: rate - dividend - vol^2/2.",
    "vol": "The yearly volatility, such as 20%.",
    "schedule": "One row a step: time, barrier, [icicle]. A header row allows more columns, in any order.",
    "dividend": "The dividend yield a year, continuously compounded. Default 0.",
    "valuation_date": "Today's date, needed when the schedule's times are dates (ACT/365F).",
    "method": "auto (default), or reflection for the paper's sum over flat one-sided steps.",
}
