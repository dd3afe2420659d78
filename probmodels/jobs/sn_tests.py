"""Fatigue tests, from arrays or from any table, fitted with an S-N curve."""

import os
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from probmodels.arrays import Array
from probmodels.errors import InputError, located
from probmodels.fatigue import sn_fit
from probmodels.fatigue.sn_fit import SNFit
from probmodels.io.counters import is_counter
from probmodels.io.tables import DataTable, TableFile, TableOptions, TableSource
from probmodels.io.units import TO_MPA, factor, headed, written_unit

__all__ = ["SNFit", "fit_sn"]

_FLAGS = {"true": 1, "yes": 1, "1": 1, "false": 0, "no": 0, "0": 0}
_WORDS = dict.fromkeys(("runout", "survived", "unbroken", "censored", "未断", "未破坏"), 1)
_WORDS |= dict.fromkeys(("failure", "failed", "fracture", "broken", "断裂", "破坏"), 0)

# Patterns of headings. For each of stress, cycles and outcome, the surest comes first.
_RUN_OUT = r"run.?out|censor|unbroke|surviv"
_HEADINGS = (
    (r"range|^(Δ|∆|delta)|应力(幅|范围)", r"stress(?![ _]ratio)|^[sσ]$|应力(?!比)"),
    (r"cycles|^n_?f?$|^life|次数|寿命",),
    (_RUN_OUT, r"result|status|outcome|fail|^end$|结果"),
)
_NAME = r"specimen|sample|^(test[ _]?)?(id|no\.?|number|#)?$|编号|序号|试件"
_NOT_RANGE = r"ampl|max|min(?!al)|mean|peak|^[sσ]_?a$|最大|最小|平均"
_SCALED = r"log|(?<![a-z])lg|10|\de\d|kilo|(?<![a-z])[km]cycle|thousand|million|万"


def fit_sn(
    source: TableSource, /, cycles: ArrayLike | None = None, run_out: ArrayLike | None = None, *,
    stress: str | int | None = None, slope: float | None = None, **options: Unpack[TableOptions],
) -> SNFit:  # fmt: skip
    """Fit an S-N line to fatigue tests with run-outs, by censored maximum likelihood.

    Give arrays, or a table. A table's columns are names or numbers from 1; those left out are found
    by their headings, or else taken in the order stress, cycles, outcome.

    Parameters
    ----------
    source
        The stress ranges in MPa, or a table as for `read_table`.
    cycles
        The cycles that each test reached, or their column.
    run_out
        For each test, true or "RunOut" if it was stopped unbroken, and false or "Failure"
        otherwise; or that column. With none, every test is a failure.
    stress
        A table's column of stress ranges, in MPa unless its heading gives another unit.
    slope
        The exponent m, to hold it fixed; by default it is fitted.
    **options
        How to read a table: the keywords of `read_table`.

    Returns
    -------
    SNFit
        The `mean` and `characteristic` (95% survival) curves, with the `scatter` of log10 of life,
        `standard_errors` and `notes`.

    References
    ----------
    Meeker and Escobar (1998), Statistical Methods for Reliability Data, ch. 17.
    """
    is_table = isinstance(source, str | os.PathLike | Mapping | DataTable)
    if cycles is not None and np.ndim(cycles) > 0 and not is_table:
        if unused := [*options, *["stress"] * (stress is not None)]:
            raise InputError(unused[0], "is not an option for arrays; leave it out.")
        flags = None if run_out is None else [
            _ran_out(f"run_out[{i}]", cell) for i, cell in enumerate(np.ravel(run_out), 1)
        ]  # fmt: skip
        return sn_fit.fit_sn(source, cycles, flags, slope=slope)
    table = TableFile(file=source, **options).read()
    with located(file=table.name):
        stress, cycles, run_out = _columns(table, [stress, cycles, run_out])
        return _from_table(table, stress, cycles, run_out, slope)


def _columns(table: DataTable, given: list[Any]) -> list[Any]:
    """Each as given, or the one with such a heading, or else the first that is left."""
    found = [None if column is None else table.position(column) + 1 for column in given]

    def free(pattern: str = "") -> list[int]:
        return [i for i in headed(table, pattern) if i not in found]

    for role, key in enumerate(("stress", "cycles", "run_out")):
        named = next(filter(None, map(free, _HEADINGS[role])), [])
        if found[role] is None and len(named) > 1:
            choices = " or ".join(repr(table.columns[i - 1]) for i in named)
            raise InputError(key, f"could be the column {choices}; name it.")
        if found[role] is None and named:
            found[role] = named[0]
    for role in (0, 1):
        if found[role] is None:
            left = (i for i in free() if i not in free(_NAME) and not is_counter(table, i))
            found[role] = next(left, None)
    if None in found[:2]:
        raise InputError("", "needs a column of stress ranges and one of cycles.")
    if given[0] is None and found[0] in headed(table, _NOT_RANGE):
        raise InputError(
            f"column {table.label(found[0])!r}",
            "is not headed as a range; add a column of ranges (twice the amplitude, or max less "
            "min), or name this one as stress if it holds them.",
        )
    if found[2] is None:
        found[2] = _outcomes(table, [i for i in free() if i not in free(_NAME)])
    return found


def _outcomes(table: DataTable, columns: list[int]) -> int | None:
    """The column that tells of a run-out in words, or else the first that is not a measurement."""
    words = {i: set(map(_word, table.texts(i))) for i in columns}
    telling = [i for i in columns if any(_WORDS.get(w) or re.search(_RUN_OUT, w) for w in words[i])]
    flagged = [i for i in columns if words[i] <= _FLAGS.keys()]
    worded = [i for i in columns if any(isinstance(c, str) and c for c in table.cells(i))]
    ratios = headed(table, r"^r$|ratio")
    return next((i for i in (*telling, *flagged, *worded) if i not in ratios), None)


def _from_table(
    table: DataTable, stress: Any, cycles: Any, run_out: Any, slope: float | None
) -> SNFit:
    ranges, lives = table.select(stress, cycles)
    ranges = ranges * factor(table, stress, TO_MPA)
    plain = table.unit(cycles).lower() in ("", "-", "1", "n", "nf", "cycle", "cycles", "次")
    if not plain or cycles in headed(table, _SCALED):
        raise InputError(
            f"column {table.columns[cycles - 1]!r}", "seems to be scaled; give plain cycles."
        )
    flags = None
    if run_out is not None:
        whole = TableFile(file=table, missing="keep").read().select(stress, cycles)
        name, cells = table.label(run_out), table.texts(run_out)
        # Under a heading such as "Failed", true would mean the opposite.
        reverse = bool(re.search(r"fail|fractur|(?<!un)broke", name, re.I))
        words = {_word(cell) for cell in cells} - {""}
        if words and all(_WORDS.get(word) for word in words):  # only the run-outs are marked
            cells = [cell or "Failure" for cell in cells]
        flags = [
            _ran_out(f"row {table.row(i)}, column {name!r}", cells[i], words_only=reverse)
            for i in np.flatnonzero(~np.isnan(whole).any(axis=0)).tolist()
        ]
        if words & _FLAGS.keys() and run_out not in headed(table, _RUN_OUT):
            _check_censoring_convention(name, lives, np.array(flags))
    fit = sn_fit.fit_sn(ranges, lives, flags, slope=slope)
    ends = "every test as a failure" if run_out is None else f"{table.label(run_out)!r} as outcomes"
    taken = (
        f"Took {table.label(stress)!r} as stress ranges, not amplitudes, in "
        f"{written_unit(table, stress, TO_MPA) or 'MPa'}, and {table.label(cycles)!r} as cycles. "
        f"Took {ends}."
    )
    return replace(fit, notes=(*table.notes, taken, *fit.notes))


def _check_censoring_convention(name: str, lives: Array, flags: Array) -> None:
    """Survival statistics write 1 for a failure. Then the "run-outs" are the short lives."""
    if flags.all() or (flags.any() and np.median(lives[flags == 1]) < np.median(lives[flags == 0])):
        raise InputError(
            f"column {name!r}",
            'seems to have 1 for a failure, not a run-out; write "RunOut" or "Failure".',
        )


def _word(cell: Any) -> str:
    text = unicodedata.normalize("NFKC", str(cell)).strip().lower()
    return re.sub(r"(?<=[a-z])[\s_-]|\.0*$", "", text)


def _ran_out(place: str, cell: Any, words_only: bool = False) -> int:
    word = _word(cell)
    known = _WORDS if words_only else _WORDS | _FLAGS
    if word not in known:
        others = "" if words_only else ", or true or 1 for a run-out and false or 0 otherwise"
        raise InputError(place, f'is {str(cell)!r:.60}; write "RunOut" or "Failure"{others}.')
    return known[word]
