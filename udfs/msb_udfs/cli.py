"""The `msb` command."""

import argparse
import io
import os
import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module, metadata

from msb_xl import InputError

from . import commands


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 when all went well, 1 when some cells, trades or checks failed, 2 when nothing ran."""
    parser = argparse.ArgumentParser(prog="msb", description="Multi-step barrier options in spreadsheets.")
    parser.add_argument("--version", action="version", version=f"msb-xl {metadata.version('msb-xl')}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in pkgutil.iter_modules(commands.__path__):
        import_module(f"{commands.__name__}.{module.name}").add_commands(subparsers)
    options = parser.parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A sheet's name must not stop a report on a console with a legacy code page.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return int(options.run(options))
    except InputError as error:
        print(f"msb: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        # The reader, such as head, has seen enough. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
