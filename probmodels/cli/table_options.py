"""The options of every command that reads a table. Each passes straight to `read_table`."""

from typing import Annotated, Any

import typer


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel="Reading the table")


Sheet = Annotated[str | None, _option("NAME", "A workbook's sheet, by name or number.")]
Member = Annotated[str | None, _option("NAME", "The file to read in a zip of several.")]
Encoding = Annotated[str | None, _option("NAME", "Such as gbk or cp1252.")]
Delimiter = Annotated[str | None, _option("MARK", "Between cells: a character, tab or space.")]
Decimal = Annotated[str | None, _option("MARK", "The decimal mark: . or ,")]
Header = Annotated[
    bool | None, _option("", "Whether the first row names the columns.", "--header/--no-header")
]
SkipRows = Annotated[int, _option("N", "Rows to pass over at the top.")]
Missing = Annotated[str, _option("RULE", "For an empty cell: refuse, or skip its row.")]
NoData = Annotated[
    list[str] | None,
    _option("CODE", "Stands for no reading, such as -9999; may be repeated.", "--no-data"),
]
