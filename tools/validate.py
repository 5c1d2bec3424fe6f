"""Runs the validation cases, prints their errors and costs as Markdown, and draws their pictures.

    python tools/validate.py target/release/stilla                # the quick set
    python tools/validate.py target/release/stilla --full         # what docs/validation.md shows
    python tools/validate.py target/release/stilla --full --only 5.2 hysing
    python tools/validate.py --only 5.3                           # solves nothing; only reports

A finished run is skipped, and an unfinished one goes on from its checkpoint. A section's report
takes in all of its runs that the folder holds, whichever set made them.
"""

import argparse
import shutil
import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from results import UnreadableError
from validation import (
    boiling,
    co2_bubble,
    drying,
    fuel_drops,
    heptane,
    hysing,
    mixture,
    rising_bubble,
    sessile,
    static_bubble,
)
from validation.report import Section, Table, cost_table
from validation.runs import PROJECT, Result, Run, Tier
from validation.solving import INTERRUPTED, Solver, solve

MODULES = (
    static_bubble,
    rising_bubble,
    co2_bubble,
    heptane,
    mixture,
    sessile,
    hysing,
    boiling,
    drying,
    fuel_drops,
)
SECTIONS: list[Section] = [module.SECTION for module in MODULES]
PAGE = PROJECT / "docs" / "validation.md"


def choose(names: Sequence[str], tier: Tier) -> list[Run]:
    """The set's runs within the named sections, and the named runs of any set, in that order."""
    known = {
        section.name: [run for run in section.runs if run.tier <= tier] for section in SECTIONS
    }
    sections = list(known)
    known |= {run.name: [run] for section in SECTIONS for run in section.runs}
    for name in names:
        if name not in known:
            raise LookupError(f"no section or run is named {name}; --list shows them")
    return list(dict.fromkeys(run for name in names or sections for run in known[name]))


def write_into_page(table: Table) -> None:
    PAGE.write_text(table.replace_in(PAGE.read_text(encoding="utf-8")), encoding="utf-8")


def report(section: Section, arguments: argparse.Namespace) -> list[Result]:
    """Returns the results whose costs belong beside this report: all of the section's, or none."""
    results = [Result(run, arguments.out / run.name) for run in section.runs]
    started = [result for result in results if result.has_history]
    print(f"## {section.name}: {section.title}\n")
    if not started:
        print(f"There are no results in {arguments.out}.\n")
        return []
    for item in section.report(started, arguments.published):
        if not isinstance(item, Table):
            folder = PAGE.with_suffix("") if arguments.update_docs else arguments.out
            print(f"![]({item.save(folder)})\n")
        elif item.rows:
            print(f"{item.markdown()}\n")
            if arguments.update_docs:
                write_into_page(item)
    return results


def report_costs(results: Sequence[Result], update_docs: bool) -> None:
    """The page's one table of costs keeps its rows for the sections that were not reported."""
    costs = cost_table(results)
    print(f"## Costs\n\n{costs.markdown()}\n")
    if update_docs:
        written = costs.rows_in(PAGE.read_text(encoding="utf-8"))
        rows = {row[0].strip("`"): row for row in [*written, *costs.rows]}
        names = [run.name for section in SECTIONS for run in section.runs]
        write_into_page(replace(costs, rows=[rows[name] for name in names if name in rows]))


def list_runs() -> None:
    for section in SECTIONS:
        print(f"{section.name}: {section.title}")
        for run in section.runs:
            print(f"  {run.name:30}{run.tier.name.lower():8}{run.case} {' '.join(run.settings)}")


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("stilla", nargs="?", help="the program; without it, nothing is solved")
    tier = partial(
        parser.add_mutually_exclusive_group().add_argument, action="store_const", dest="tier"
    )
    tier("--full", const=Tier.FULL, help="the full set, in place of the quick one")
    tier("--finest", const=Tier.FINEST, help="the full set, and 5.6 on the paper's mesh")
    parser.set_defaults(tier=Tier.QUICK)
    add("--only", nargs="+", default=[], metavar="NAME", help="sections, or runs of any set")
    add("--list", action="store_true", help="list the sections and their runs")
    add("--out", type=Path, default=Path("results/validation"), help="default: %(default)s")
    add("--jobs", type=int, default=1, help="runs at a time, each on one thread")
    add("--seconds-each", type=float, metavar="S", help="stop each run after this wall time")
    add("--overwrite", action="store_true", help="solve the chosen runs from their start")
    add("--published", type=Path, metavar="DIR", help="published curves to compare with")
    add("--update-docs", action="store_true", help="write the tables and pictures into docs/")
    return parser


def main() -> None:
    parser = make_parser()
    arguments = parser.parse_args()
    if arguments.list:
        return list_runs()
    if arguments.jobs < 1:
        parser.error("--jobs must be 1 or more")
    if arguments.seconds_each is not None and not arguments.seconds_each > 0:
        parser.error("--seconds-each must be positive")
    if arguments.published and not arguments.published.is_dir():
        parser.error(f"{arguments.published} is not a folder")
    if arguments.stilla and not shutil.which(arguments.stilla):
        parser.error(f"{arguments.stilla} is not a program; `cargo build --release` makes it")
    failed: list[str] = []
    try:
        runs = choose(arguments.only, arguments.tier)
        if arguments.stilla:
            solver = Solver(
                arguments.stilla, arguments.jobs, arguments.seconds_each, arguments.overwrite
            )
            outcome = solve([Result(run, arguments.out / run.name) for run in runs], solver)
            if outcome.is_interrupted:
                parser.exit(INTERRUPTED, "Stopped. The same command goes on from here.\n")
            failed = outcome.failed
        reported: list[Result] = []
        for section in SECTIONS:
            if any(run in section.runs for run in runs):
                reported += report(section, arguments)
        if reported:
            report_costs(reported, arguments.update_docs)
    except (OSError, LookupError, ValueError, UnreadableError) as error:
        parser.exit(2, f"error: {error}\n")
    if failed:
        sys.exit(f"error: these runs failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
