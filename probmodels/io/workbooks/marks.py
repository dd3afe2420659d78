"""What a sheet's XML says and the workbook's reader leaves out: errors, hidden rows, merges."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from xml.parsers import expat

from probmodels.io.rows.cells import NOT_STORED
from probmodels.io.workbooks.extent import column_number

Cell = tuple[int, int]  # its row and column, from 0
_Attributes = dict[str, str]
_XLSX_MARKED = re.compile(rb"""t=["']e["']|<(?:\w+:)?f[\s>/]|hidden=["'](?:1|true)""")
_ODS_MARKED = re.compile(rb'table:formula=|visibility="(?:collapse|filter)|-spanned=|"error"')
_ODS_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|Err:\d+")


@dataclass
class Marks:
    errors: dict[Cell, str] = field(default_factory=dict)  # such as #REF!
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    merges: list[tuple[Cell, Cell]] = field(default_factory=list)  # the first and the last cell
    results: list[str] = field(default_factory=list)  # of the formulas, as stored


def in_xlsx(sheet: bytes) -> Marks:
    """All but the merges, which the workbook's reader gives."""
    return _XlsxSheet().parsed(sheet) if _XLSX_MARKED.search(sheet) else Marks()


def in_ods(sheet: bytes) -> Marks:
    return _OdsSheet().parsed(sheet) if _ODS_MARKED.search(sheet) else Marks()


class _Sheet:
    """Passes each element to the method `start_<name>` and `end_<name>`, if there is one."""

    def __init__(self) -> None:
        self.marks, self.row, self.column = Marks(), -1, -1
        self.text: list[str] = []
        self.cell: _Attributes = {}

    def parsed(self, xml: bytes) -> Marks:
        def method(event: str, tag: str) -> Callable[..., None] | None:
            return getattr(self, f"{event}_{tag.rpartition(':')[2].replace('-', '_')}", None)

        def start(tag: str, attributes: _Attributes) -> None:
            if handle := method("start", tag):
                handle(attributes)

        def end(tag: str) -> None:
            if handle := method("end", tag):
                handle()

        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler = self.text.append
        # Damage is for the workbook's reader to judge; an ods sheet has other text after it.
        with suppress(expat.ExpatError, ValueError):
            parser.Parse(xml, True)
        return self.marks


class _XlsxSheet(_Sheet):
    formula, value = False, ""

    def start_col(self, given: _Attributes) -> None:
        if given.get("hidden") in ("1", "true"):
            first = int(given.get("min", 1))
            self.marks.hidden_columns.append(range(first - 1, int(given.get("max", first))))

    def start_row(self, given: _Attributes) -> None:
        self.row, self.column = int(given.get("r", self.row + 2)) - 1, -1
        if given.get("hidden") in ("1", "true"):
            self.marks.hidden_rows.append(range(self.row, self.row + 1))

    def start_c(self, given: _Attributes) -> None:
        letters = given.get("r", "").rstrip("0123456789")
        self.column = column_number(letters.encode()) - 1 if letters else self.column + 1
        self.cell, self.formula, self.value = given, False, ""

    def start_f(self, _: _Attributes) -> None:
        self.formula = True

    def start_v(self, _: _Attributes) -> None:
        self.text.clear()

    def end_v(self) -> None:
        self.value = "".join(self.text).strip()

    def end_c(self) -> None:
        kind = self.cell.get("t")
        if kind == "e":
            self.marks.errors[self.row, self.column] = self.value or "#VALUE!"
        elif self.formula and kind not in ("str", "inlineStr"):  # text may well be empty
            self.marks.results.append(self.value)
            if not self.value:
                self.marks.errors[self.row, self.column] = NOT_STORED


class _OdsSheet(_Sheet):
    declared = 0  # columns so far
    next_row = 0
    lines = 0  # of text in the cell, of which an empty result has one

    def start_table_column(self, given: _Attributes) -> None:
        count = int(given.get("table:number-columns-repeated", 1))
        if given.get("table:visibility") in ("collapse", "filter"):
            self.marks.hidden_columns.append(range(self.declared, self.declared + count))
        self.declared += count

    def start_table_row(self, given: _Attributes) -> None:
        self.row, self.column = self.next_row, 0
        self.next_row += int(given.get("table:number-rows-repeated", 1))
        if given.get("table:visibility") in ("collapse", "filter"):
            self.marks.hidden_rows.append(range(self.row, self.next_row))

    def start_table_cell(self, given: _Attributes) -> None:
        self.cell = given
        self.text.clear()

    def end_table_cell(self) -> None:
        given, here, shown = self.cell, (self.row, self.column), "".join(self.text).strip()
        down = int(given.get("table:number-rows-spanned", 1)) - 1
        across = int(given.get("table:number-columns-spanned", 1)) - 1
        if down or across:
            self.marks.merges.append((here, (self.row + down, self.column + across)))
        formula = "table:formula" in given
        if given.get("calcext:value-type") == "error" or (formula and _ODS_ERROR.fullmatch(shown)):
            self.marks.errors[here] = shown if shown.startswith("#") else "#VALUE!"
        elif formula and "office:value-type" not in given and not self.lines:
            self.marks.errors[here] = NOT_STORED
        self.column += int(given.get("table:number-columns-repeated", 1))
        self.lines = 0

    def start_p(self, _: _Attributes) -> None:
        self.lines += 1

    start_covered_table_cell, end_covered_table_cell = start_table_cell, end_table_cell
