"""Tables of numbers as people save them: any common delimiter, decimal mark and encoding."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice, takewhile

from intona.model.errors import IntonaError

MAX_ROWS = 2_000_000
MAX_LINE_CHARACTERS = 10_000

Row = tuple[int, list[str]]
"""A line's number, from 1, and its cells."""

# csv.Sniffer and CleverCSV take decimal commas for the delimiter, and the first also stumbles over titles.
# On a tie the earlier wins, so a comma, which may be a decimal mark, comes last.
_DELIMITERS = "\t;| ,"
_OPENING_ROWS = 100
_NUMBER = re.compile(r"[-+]?(?:\d+(?:[.,]\d+)*\.?|[.,]\d+)(?:[eE][-+]?\d+)?")
# But not a spreadsheet's #VALUE! or #N/A, which stands where a number was lost.
_COMMENT = re.compile(r"```|#(?![A-Z/0]+[!?]|N/A|###)")
_SPELLINGS = str.maketrans({"−": "-", "'": "", "’": "", " ": "", "\xa0": "", "\u202f": "", "\u2009": ""})
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[^{mark}\d]\d+)?") for mark in ".,"}


class Table:
    """`is_header` knows a header by its cells. Titles above it, comments and empty rows are passed over."""

    def __init__(self, text: str, name: str, is_header: Callable[[list[str]], bool]) -> None:
        self._text = text
        self._name = name
        self._is_header = is_header
        if text.count("\n") > MAX_ROWS:
            raise IntonaError(f'"{name}" has more than {MAX_ROWS:,} rows. Split it.')
        self._delimiter = max(_DELIMITERS, key=self._rows_understood)
        opening = list(islice(self._split(self._delimiter), _OPENING_ROWS))
        self.header: Row | None = next((row for row in opening if is_header(row[1])), None)
        self.first_row: Row | None = next(
            (row for row in opening if (row[0] > self.header[0] if self.header else _is_data(row[1]))), None
        )
        if self.first_row and not self.header:
            above = reversed(opening[: opening.index(self.first_row)])
            self.first_row = [self.first_row, *takewhile(lambda row: _is_mistyped_data(row[1]), above)][-1]
        self.is_blank = not opening
        self._decimal_mark = _decimal_mark(
            [cell for _, cells in opening if _is_data(cells) for cell in cells]
        )

    def rows(self) -> Iterator[Row]:
        """The data. A header that comes again, as in tables joined end to end, is left out."""
        if not self.first_row:
            return
        header = self.header and self.header[1]
        for line, cells in self._split(self._delimiter):
            if line < self.first_row[0] or cells == header:
                continue
            if header and len(cells) > len(header) and is_number(cells[-1]):
                raise self.error(line, "more numbers than names in the header. With decimal commas, use `;`.")
            yield line, cells

    def number(self, cell: str) -> float:
        """Raises ValueError, as `float` does."""
        if self._decimal_mark == "." and cell.replace(".", "", 1).isdecimal():
            return float(cell)
        cell = cell.translate(_SPELLINGS)
        if not _NUMBER.fullmatch(cell):
            raise ValueError(cell)
        grouping = "," if self._decimal_mark == "." else "."
        if _GROUPED[grouping].fullmatch(cell):
            cell = cell.replace(grouping, "")
        return float(cell.replace(",", "."))

    def error(self, line: int, problem: str) -> IntonaError:
        return IntonaError(f'"{self._name}", line {line}: {problem}')

    def _rows_understood(self, delimiter: str) -> int:
        opening = islice(self._split(delimiter), _OPENING_ROWS)
        return sum(sum(map(is_number, cells)) >= 2 or self._is_header(cells) for _, cells in opening)

    def _split(self, delimiter: str) -> Iterator[Row]:
        for line, text in enumerate(io.StringIO(self._text, newline="\n"), start=1):
            if len(text) > MAX_LINE_CHARACTERS:
                raise self.error(line, f"over {MAX_LINE_CHARACTERS:,} characters long. Give a CSV file.")
            is_comment = _COMMENT.match(text)
            cells = [cell.strip() for cell in _cells(text[1:] if is_comment else text, delimiter)]
            while cells and not cells[-1]:
                cells.pop()
            if cells and (not is_comment or self._is_header(cells)):
                yield line, cells


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        return next(
            csv.reader([line.replace("\r", "")], delimiter=delimiter, skipinitialspace=delimiter != " ")
        )
    return line.split(None if delimiter == " " else delimiter)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.translate(_SPELLINGS)))


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return len(filled) >= 2 and is_number(filled[0])


def _is_mistyped_data(cells: list[str]) -> bool:
    """A title may hold a number, but it is not made of them."""
    text = "".join(cells)
    numbers = sum(map(is_number, cells))
    return numbers >= 2 or (numbers == 1 and len(cells) > 1 and 2 * sum(map(str.isdigit, text)) >= len(text))


def _decimal_mark(cells: list[str]) -> str:
    """1,234 could be either; a cell such as 0,5 or 1,234.5 settles it for the whole table."""
    numbers = [cell.translate(_SPELLINGS) for cell in cells if is_number(cell)]
    for mark in ".,":
        if any(mark in number and not _GROUPED[mark].fullmatch(number) for number in numbers):
            return mark
    return "," if any("," in number for number in numbers) else "."
