"""Reads `symbols_file`: a table whose columns are the keys of [[symbols]]."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Final

from pillarsim.errors import UserError
from pillarsim.settings.model import SymbolTable
from pillarsim.settings.text import read_text
from pillarsim.validation import convert

_DELIMITERS: Final = ",;\t|"
_DECIMAL_COMMA: Final = re.compile(r"\d,(\d{1,2}|\d{4,})(?!\d)")
_FLAGS: Final = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def read_symbols(path: Path) -> Iterator[tuple[str, SymbolTable]]:
    """Each symbol, with where it stands. Errors name the line but not the file."""
    lines = read_text(path).split("\n")
    first, delimiter, columns = _find_header(lines)
    body = [f"{line}\n" for line in lines[first + 1 :]]
    commas = delimiter != "," and any(_DECIMAL_COMMA.search(line) for line in body)
    rows = csv.reader(body, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for cells in rows:
            if any(cell.strip() for cell in cells):
                yield f"line {first + 1 + rows.line_num}", _read_row(columns, cells, commas)
    except (UserError, csv.Error) as error:
        raise UserError(f"line {first + 1 + rows.line_num}: {error}") from None


def _find_header(lines: list[str]) -> tuple[int, str, list[str]]:
    """A title may stand above it."""
    for number, line in enumerate(lines[:50]):
        for delimiter in _DELIMITERS:
            columns = [
                re.sub(r"[\s_-]+", "_", cell.strip().strip('"').strip()).lower()
                for cell in line.split(delimiter)
            ]
            if "symbol" in columns and len(columns) > 1:
                if twice := [name for name in columns if name and columns.count(name) > 1]:
                    raise UserError(f"line {number + 1}: the column {twice[0]} appears twice")
                return number, delimiter, columns
    raise UserError("has no header row: begin it with symbol,listing,prev_close,luld_tier")


def _read_row(columns: list[str], cells: list[str], decimal_commas: bool) -> SymbolTable:
    row: dict[str, str | int] = {}
    for position, cell in enumerate(cells):
        if not (cell := cell.strip()):
            continue
        name = columns[position] if position < len(columns) else ""
        if not name:
            raise UserError(f"{cell!r} is in a column with no heading: quote a cell with a comma")
        if name == "prev_close":
            row[name] = _plain_price(cell, decimal_commas)
        elif name == "luld_tier" and re.fullmatch(r"[012]([.,]0+)?", cell):
            row[name] = int(cell[0])
        elif name == "in_index" and cell.lower() in _FLAGS:
            row[name] = _FLAGS[cell.lower()]
        else:
            row[name] = cell
    return convert(row, SymbolTable)


def _plain_price(cell: str, decimal_commas: bool) -> str:
    """Takes a dollar sign, a decimal comma and grouped thousands, where they are unambiguous."""
    text = re.sub(r"\A(\$|USD)\s*|\s*(\$|USD)\Z", "", cell)
    if re.fullmatch(r"\d{1,3}([\s']\d{3})+([.,]\d+)?", text):
        return re.sub(r"[\s']", "", text).replace(",", ".")
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", text.replace(".", ",") if decimal_commas else text):
        raise UserError(f"prev_close {cell!r} could be thousands or decimals: write it as 1234.50")
    if re.fullmatch(r"\d{1,3}(,\d{3})+\.\d+|\d{1,3}(,\d{3}){2,}", text):
        return text.replace(",", "")
    if re.fullmatch(r"(\d+|\d{1,3}(\.\d{3})+),\d+", text):
        return text.replace(".", "").replace(",", ".")
    return text
