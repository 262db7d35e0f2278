"""The method of Lee, Lee and Song: inclusion-exclusion over multi-step reflection terms.

It covers flat steps on one side with constant parameters, and shares no integration code with the default
engine or with Monte Carlo.
"""

from .expansion import Expansion, Term, survival, terms
from .pricing import price

__all__ = ["Expansion", "Term", "price", "survival", "terms"]
