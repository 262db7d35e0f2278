"""`msb install`: puts the functions in each spreadsheet on this machine."""

import argparse


def add_commands(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    summary = "put the MSB_ functions in Excel and LibreOffice, whichever are here"
    subparsers.add_parser("install", help=summary, description=summary).set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from ..hosts import desktop

    return desktop.change_each(lambda host: host.install())
