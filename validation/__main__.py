"""Recompute the papers' rows, and rewrite docs/validation.md and its figures.

With --json or --figures the docs are left alone. Exit 1 if a row fails.
"""

import argparse
import json
import sys
from pathlib import Path

from validation.page import IMAGES, PAGE, PAPERS, figures, page, section, sections_of, summary

KEYS = ("quantity", "printed", "computed", "status", "by", "tolerance", "note")


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument("papers", nargs="*", metavar="PAPER", help=f"of {', '.join(PAPERS)}")
    parser.add_argument("--json", action="store_true", help="print the rows as JSON")
    parser.add_argument("--figures", type=Path, metavar="DIR", help="write DIR/<paper>-*.png")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.papers if name not in PAPERS]:
        parser.error(f"no paper is named {unknown[0]}; choose from {', '.join(PAPERS)}")
    if options.figures and options.figures.exists() and not options.figures.is_dir():
        parser.error(f"--figures needs a folder, and {options.figures} is a file")

    papers = {name: PAPERS[name].rows() for name in options.papers or PAPERS}
    sections = {name: section(name, found) for name, found in papers.items()}
    rows = [(paper, row) for paper, found in papers.items() for row in found]
    if options.json:
        records = [{"paper": paper} | {k: getattr(row, k) for k in KEYS} for paper, row in rows]
        print(json.dumps(records, allow_nan=False, default=float))
    else:
        print(*sections.values(), summary(sections), sep="\n")
    if options.figures:
        for paper in papers:
            _draw(paper, options.figures)
    elif not options.json:
        _rewrite(sections)
    broken = [(paper, row) for paper, row in rows if not row.holds]
    for paper, row in broken:
        print(f"No longer holds: {paper}: {row}", file=sys.stderr)
    return int(bool(broken))


def _draw(paper: str, folder: Path) -> set[Path]:
    return {plot.save(paper, folder) for plot in figures(paper)}


def _rewrite(sections: dict[str, str]) -> None:
    for paper in sections:
        drawn = _draw(paper, IMAGES)
        for dropped in set(IMAGES.glob(f"{paper}-*.png")) - drawn:
            dropped.unlink()
    known = (sections_of(PAGE.read_text("utf-8")) if PAGE.exists() else {}) | sections
    PAGE.write_text(page({name: known[name] for name in PAPERS if name in known}), "utf-8")


if __name__ == "__main__":
    sys.exit(main())
