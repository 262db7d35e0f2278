"""`python -m workbooks [TEMPLATE ...]` rebuilds the named templates, or all of them."""

import argparse

from .build import TEMPLATES, build

parser = argparse.ArgumentParser(prog="python -m workbooks", description="Rebuild the workbook templates.")
parser.add_argument("templates", nargs="*", metavar="TEMPLATE", help=f"{', '.join(TEMPLATES)} (default: all)")
chosen = parser.parse_args().templates or TEMPLATES
if unknown := [name for name in chosen if name not in TEMPLATES]:
    parser.error(f"no template is called {unknown[0]}; choose from {', '.join(TEMPLATES)}")
for template in chosen:
    print(build(template))
