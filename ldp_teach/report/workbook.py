"""The report's tables as a workbook."""

import io
import re
from collections.abc import Mapping

import pandas
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet


def _write(sheet: Worksheet, row: int, column: int, value: object) -> None:
    cell = sheet.cell(row, column)
    if isinstance(value, str):
        text = value.encode(errors="replace").decode()
        cell.value = ILLEGAL_CHARACTERS_RE.sub("\ufffd", text)
        # Left alone, "=A1" would be a formula. The prefix keeps it text when it is edited too.
        cell.data_type, cell.number_format, cell.quotePrefix = "s", "@", True
    elif not pandas.isna(value):
        cell.value = value
    if row <= 2:
        cell.font = Font(bold=True)


def workbook(tables: Mapping[str, pandas.DataFrame]) -> bytes:
    """Return an xlsx file with a sheet for each table: its caption, its header and its rows."""
    book = Workbook()
    book.remove(book.active)
    for number, (caption, frame) in enumerate(tables.items(), 1):
        name = " ".join(re.findall(r"\w+", f"{number} {caption}"))
        # Excel allows a sheet's name 31 units of UTF-16, which are 62 bytes.
        sheet = book.create_sheet(name.encode("utf-16-le")[:62].decode("utf-16-le", "ignore"))
        header = [frame.index.name or "", *map(str, frame.columns)]
        rows = [[caption], header, *frame.itertuples()]
        for row, values in enumerate(rows, 1):
            for column, value in enumerate(values, 1):
                _write(sheet, row, column, value)
        for column, values in enumerate(zip(*rows[1:], strict=True), 1):
            longest = max(len(value) for value in values if isinstance(value, str))
            sheet.column_dimensions[get_column_letter(column)].width = min(max(longest, 10) + 2, 90)
        sheet.freeze_panes = "B3"
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
