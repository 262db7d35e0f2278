"""`msb uninstall`: removes what `msb install` added."""

import argparse


def add_commands(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    summary = "take the MSB_ functions out of Excel and LibreOffice"
    subparsers.add_parser("uninstall", help=summary, description=summary).set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from ..hosts import desktop

    return desktop.change_each(lambda host: host.uninstall())
