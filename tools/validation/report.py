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

    def replace_in(self, page: str) -> str:
        """The page with this table between its marks, `<!-- NAME -->` and `<!-- end -->`."""
        marked = re.compile(rf"(<!-- {re.escape(self.name)} -->\n).*?(<!-- end -->)", re.DOTALL)
        if not marked.search(page):
            raise LookupError(f"the page has no place marked for the table {self.name}")
        return marked.sub(lambda marks: f"{marks[1]}\n{self.markdown()}\n\n{marks[2]}", page)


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


def cost_table(name: str, results: Sequence[Result]) -> Table:
    header = ["run", "case", "`max_level`", "reached", "steps", "mean leaves", "CPU s", "ms a step"]
    rows = []
    for result in results:
        run, summary = result.run, result.summary
        row = [f"`{run.name}`", f"`{run.case}`", str(run.level)]
        if not result.is_current or not summary.get("steps"):
            state = "its case has changed" if summary.get("steps") else "not run"
            rows.append([*row, state, "", "", "", ""])
            continue
        reached = f"{summary['time']:.3g}" + ("" if result.is_done else ", unfinished")
        steps, seconds = summary["steps"], result.cpu_seconds
        # The CPU time of a leg is known only when it ends.
        seconds = math.nan if summary["status"] == "running" else seconds
        row += [reached, f"{steps:,}", f"{summary['cell_steps'] / steps:,.0f}"]
        row += [number(seconds, ",.0f" if seconds >= 10 else ".1f")]
        rows.append([*row, number(1e3 * seconds / steps, ".1f")])
    return Table(name, header, rows)
