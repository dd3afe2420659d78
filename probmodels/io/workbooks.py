"""The cells of a workbook's sheet."""

import io
from typing import Any

from probmodels.errors import InputError, suggestion
from probmodels.io import extent

_LISTED_SHEETS = 12  # that a note names, to keep it short


def sheet_cells(data: bytes, sheet: str | int | None, notes: list[str]) -> list[list[Any]]:
    import python_calamine as calamine

    extent.check_ods(data)
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = book.sheet_names

        def read(name: str) -> list[list[Any]]:
            extent.check_xlsx(data, names.index(name), name)
            opened = book.get_sheet_by_name(name)
            extent.check_opened(opened)
            return opened.to_python(False)

        if sheet is not None:
            return read(_sheet(names, str(sheet)))
        for about in book.sheets_metadata:
            if about.visible != calamine.SheetVisibleEnum.Visible:
                continue
            if cells := read(about.name):
                if len(names) > 1:
                    notes.append(
                        f"Read the sheet {about.name!r} only, of {', '.join(names[:_LISTED_SHEETS])}"
                        f"{', …' * (len(names) > _LISTED_SHEETS)}; set sheet (--sheet) for another."
                    )
                return cells
    except calamine.CalamineError as error:
        raise InputError("", f"cannot be read as a workbook ({error}); save it again.") from None
    return []


def _sheet(names: list[str], wanted: str) -> str:
    for name in names:
        if name.strip().casefold() == wanted.strip().casefold():
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise InputError("sheet", f"is {wanted!r}, which is not there; {suggestion(wanted, names)}")
