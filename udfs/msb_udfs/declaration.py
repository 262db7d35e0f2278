"""One declaration a cell function. Hosts' wrappers, wizard help and the reference derive from it."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from .argument_help import HELP
from .hosts.xlwings_marks import mark_for_xlwings

# What a host hands over: a cell's value, or rows of them. Python callers may add arrays and DataFrames.
Cells = Any
Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Argument:
    name: str
    help: str
    optional: bool
    variadic: bool


@dataclass(frozen=True)
class CellFunction:
    name: str
    summary: str
    arguments: Sequence[Argument]
    call: Callable[..., Any]


FUNCTIONS: dict[str, CellFunction] = {}


def cell_function(**own_help: str) -> Callable[[Function], Function]:
    """Declares a cell function. Its docstring's first paragraph is the summary that hosts show."""

    def declare(call: Function) -> Function:
        arguments = tuple(
            Argument(
                name=name,
                help=own_help.get(name) or HELP[name],
                optional=parameter.default is not parameter.empty,
                variadic=parameter.kind is parameter.VAR_POSITIONAL,
            )
            for name, parameter in inspect.signature(call).parameters.items()
        )
        summary = " ".join((inspect.getdoc(call) or "").split("\n\n")[0].split())
        function = FUNCTIONS[call.__name__] = CellFunction(call.__name__, summary, arguments, call)
        mark_for_xlwings(function)
        return call

    return declare
