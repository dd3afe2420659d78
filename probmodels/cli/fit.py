"""The command that ranks distributions for a column of readings."""

from pathlib import Path
from typing import Annotated

import typer

from probmodels.cli import table_options as reading
from probmodels.cli.terminal import Json, print_json, print_summary, printable


def fit(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A table: text, workbook or zip.")],
    column: Annotated[
        str | None, typer.Option(metavar="COL", help="By name or number, if there are several.")
    ] = None,
    families: Annotated[
        str | None, typer.Option(metavar="A,B", help="Such as normal,gumbel; all by default.")
    ] = None,
    bootstrap: Annotated[int, typer.Option(metavar="N", help="Samples for each p-value.")] = 999,
    seed: Annotated[int, typer.Option(metavar="N", help="For the bootstrap.")] = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the results and a report there.")
    ] = None,
    sheet: reading.Sheet = None,
    member: reading.Member = None,
    encoding: reading.Encoding = None,
    delimiter: reading.Delimiter = None,
    decimal: reading.Decimal = None,
    header: reading.Header = None,
    skip_rows: reading.SkipRows = 0,
    missing: reading.Missing = "refuse",
    no_data: reading.NoData = None,
    as_json: Json = False,
) -> None:
    """Rank distributions for a column, and give the line to paste into a study."""
    from probmodels.io.results import check_writable
    from probmodels.io.tables import read_table

    if out is not None:
        check_writable(out, keeping=[file])
    table = read_table(
        file, sheet=sheet, member=member, encoding=encoding, delimiter=delimiter, decimal=decimal,
        header=header, skip_rows=skip_rows, missing=missing, no_data=no_data,
    )  # fmt: skip

    from probmodels.probability import fitting
    from probmodels.report.output import describe, save

    chosen = None if families is None else families.split(",")
    result = fitting.fit(table, column, families=chosen, bootstrap=bootstrap, seed=seed)
    content = describe(result)
    if out is not None:
        save(result, out)
    if as_json:
        ranking = content.table.to_dataframe().reset_index().to_dict("records")
        record = {key: result.attrs[key] for key in ("source", "column", "count", "seed")}
        record |= {"best": ranking[0]["distribution"], "line": ranking[0]["line"]}
        record |= {"verdict": content.verdict, "cautions": content.cautions}
        print_json(record | {"distributions": ranking})
        return
    print_summary(result.attrs["title"], content)
    if out is not None:
        print(printable(f"Wrote {out / 'report.html'}, results.nc and results.csv."))
