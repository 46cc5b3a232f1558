"""The flags of `asianquote price`. It imports little, so that --help is quick."""

import argparse
import gc
from pathlib import Path
from typing import Any

from app.books.options import MARKET_FILES, Options


class _Once(argparse.Action):
    """A second file would otherwise take the place of the first in silence."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        if getattr(namespace, self.dest):
            parser.error(f"{option_string} takes one file, which may hold several underlyings")
        setattr(namespace, self.dest, values)


def add(price: argparse.ArgumentParser) -> None:
    price.epilog = "The exit status is 1 if some rows have errors, and 2 if the file is unusable."
    price.add_argument("book", help="a CSV or xlsx file, or - for standard input")
    price.add_argument(
        "--output",
        "-o",
        type=Path,
        help="a .csv, .xlsx or .json file (default: CSV on standard output)",
    )
    price.add_argument("--date-order", choices=("dmy", "mdy", "ymd"), help="how to read 03/04/2027")
    price.add_argument("--decimal", choices=("point", "comma"), help="the decimal mark")
    price.add_argument("--encoding", help="of a CSV file that is not UTF-8, such as cp1250")
    price.add_argument("--sheet", help="the sheet of an xlsx file")
    for name, shape, purpose in (
        ("map", "HEADING=COLUMN", "what a heading means, as in Obs=fixing_count"),
        ("ignore", "HEADING", "a column to carry along with no warning"),
        ("set", "COLUMN=VALUE", "a value for every row that lacks one"),
    ):
        described = f"{purpose} (may be repeated)"
        price.add_argument(f"--{name}", action="append", default=[], metavar=shape, help=described)
    markets = price.add_argument_group("market data, looked up by the book's underlying column")
    for name, contents in MARKET_FILES.items():
        markets.add_argument(f"--{name}", type=Path, metavar="FILE", action=_Once, help=contents)


def run(flags: dict[str, Any]) -> None:
    gc.set_threshold(50_000)  # A book makes a great many objects, and almost no garbage.
    from app.books.command import price

    book, output = flags.pop("book"), flags.pop("output")
    markets = {name: path for name in MARKET_FILES if (path := flags.pop(name))}
    try:
        raise SystemExit(price(book, output, Options.model_construct(**flags), markets))
    except KeyboardInterrupt:
        raise SystemExit(130) from None
