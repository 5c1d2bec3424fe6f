"""What a section reports, and how it is written: Markdown tables, and small PNG files."""

import io
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from validation.runs import Result, Run

DOTS_PER_INCH = 90
COLOURS = 64


@dataclass(frozen=True)
class Table:
    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def markdown(self) -> str:
        head, *body = (f"| {' | '.join(row)} |" for row in [self.header, *self.rows])
        return "\n".join([head, "|" + "---|" * len(self.header), *body])

    def place_in(self, page: str) -> slice:
        """What lies between this table's marks, `<!-- NAME -->` and `<!-- end -->`."""
        found = re.search(rf"<!-- {re.escape(self.name)} -->\n(.*?)<!-- end -->", page, re.DOTALL)
        if not found:
            raise LookupError(f"the page has no place marked for the table {self.name}")
        return slice(*found.span(1))

    def rows_in(self, page: str) -> list[list[str]]:
        """The rows that the page has for this table now."""
        lines = page[self.place_in(page)].strip().splitlines()[2:]
        return [[entry.strip() for entry in line.split("|")[1:-1]] for line in lines]

    def replace_in(self, page: str) -> str:
        place = self.place_in(page)
        return f"{page[: place.start]}\n{self.markdown()}\n\n{page[place.stop :]}"


@dataclass(frozen=True)
class Picture:
    name: str
    figure: Figure

    def save(self, folder: Path) -> Path:
        """Writes a PNG file with a palette, a quarter of the size of one in full colour."""
        full_colour = io.BytesIO()
        self.figure.savefig(full_colour, format="png", dpi=DOTS_PER_INCH)
        image = Image.open(full_colour).convert("RGB")
        folder.mkdir(exist_ok=True)
        path = folder / f"{self.name}.png"
        image.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
            path, optimize=True
        )
        return path


Report = Iterator[Table | Picture]


@dataclass(frozen=True)
class Section:
    """`report` takes the results that have a history, and any folder of published files."""

    name: str
    title: str
    runs: Sequence[Run]
    report: Callable[[Sequence[Result], Path | None], Report]


def number(value: float, form: str, unit: str = "") -> str:
    """A table's entry, which is blank for what a run has not reached."""
    text = re.sub(r"e([+-])0", r"e\1", format(value, form))
    return f"{text}{unit}" if math.isfinite(value) else ""


def cost_table(results: Sequence[Result]) -> Table:
    header = ["run", "case", "`max_level`", "reached", "steps", "mean leaves", "CPU s"]
    rows = []
    for result in results:
        run, summary = result.run, result.summary
        row = [f"`{run.name}`", f"`{run.case}`", str(run.level)]
        if not result.is_current or not summary.get("steps"):
            state = "its case has changed" if summary.get("steps") else "not run"
            rows.append([*row, state, "", "", ""])
            continue
        reached = f"{summary['time']:.3g}" + ("" if result.is_done else ", unfinished")
        steps, seconds = summary["steps"], result.cpu_seconds
        # The CPU time of a leg is known only when it ends.
        seconds = math.nan if summary["status"] == "running" else seconds
        row += [reached, f"{steps:,}", f"{summary['cell_steps'] / steps:,.0f}"]
        rows.append([*row, number(seconds, ",.0f" if seconds >= 10 else ".1f")])
    return Table("costs", header, rows)
