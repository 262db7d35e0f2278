"""`msb templates`: copies the bundled workbooks out."""

import argparse
from pathlib import Path

from msb_xl import InputError


def add_commands(subparsers: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    summary = "copy the template workbooks into a folder"
    parser = subparsers.add_parser("templates", help=summary, description=summary)
    parser.add_argument("folder", type=Path, metavar="DIR", help="made if need be; no file in it is replaced")
    parser.add_argument("--xlsm", action="store_true", help="for Excel on Windows: with their own wrappers")
    parser.set_defaults(run=run)


def bundled() -> list[Path]:
    package = Path(__file__).parents[1]
    # In a wheel they are inside the package; in a checkout, at the top of the repository.
    for folder in (package / "workbooks", package.parents[1] / "workbooks"):
        if found := sorted(folder.glob("[!~.]*.xlsx")):
            return found
    raise InputError("this installation has no templates; install msb-xl again")


def run(options: argparse.Namespace) -> int:
    from ..atomic import replacing
    from ..files.package import read_file

    try:
        options.folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {options.folder}: {error.strerror}") from error
    status = 0
    for template in bundled():
        target = options.folder / template.with_suffix(".xlsm" if options.xlsm else ".xlsx").name
        content = _with_wrappers(template) if options.xlsm else read_file(template)
        if not target.exists():
            with replacing(target) as scratch:
                scratch.write_bytes(content)
            print(f"wrote {target}")
        elif read_file(target) == content:
            print(f"{target} is current")
        else:
            print(f"kept your {target}, which differs; move or delete it to get a fresh one")
            status = 1
    return status


def _with_wrappers(template: Path) -> bytes:
    from ..files.package import pack, read_parts
    from ..hosts.excel.carriers import macro_workbook

    return pack(macro_workbook(read_parts(template)))
