"""Print Markdown tables of the result files that rows.py has left."""

import json
import platform
import sys
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from benchmarks.timing import Timing
from recipes.cost import megabytes
from recipes.support import markdown, run

# As the tables name them, and as pip does.
PEERS = {name: name for name in ("hmmlearn", "python_speech_features", "dtaidistance", "torch")}
PEERS |= {"KMeans": "scikit-learn"}
Cells = dict[str, str]  # one line of a table, by the names of its columns


class Line(NamedTuple):
    """A timed job, and the one that it is compared with."""

    job: str
    ours: Timing
    result: str = ""
    peer: str = ""
    theirs: Timing | None = None
    their_result: str = ""

    def cells(self) -> Cells:
        cells = {"job": self.job, **_side("", self.ours, self.result)}
        if self.theirs:
            ratio = self.ours.seconds / self.theirs.seconds
            cells |= {"compared with": self.peer, **_side("its ", self.theirs, self.their_result)}
            cells["ratio"] = f"{1 / ratio:.1f}x as fast" if ratio < 1 else f"{ratio:.1f}x the time"
        return cells


class Skipped(Exception):
    """A row cannot be measured here. The message says why."""


def _side(prefix: str, timing: Timing, result: str) -> Cells:
    seconds = f"{timing.seconds:.{3 if timing.seconds < 0.1 else 2 if timing.seconds < 10 else 1}f}"
    memory = megabytes(timing.megabytes) if timing.megabytes else ""
    return {f"{prefix}s": seconds, f"{prefix}MB": memory, f"{prefix}result": result}


def table(lines: list[Cells]) -> str:
    """Empty columns are left out."""
    columns = [name for name in max(lines, key=len) if any(line.get(name) for line in lines)]
    return markdown(columns, ([line.get(name, "") for name in columns] for line in lines))


def processor() -> str:
    file = Path("/proc/cpuinfo")
    names = [line for line in file.read_text().splitlines() if line.startswith("model name")] if file.exists() else []
    return names[0].partition(":")[2].strip() if names else platform.machine()


def main() -> None:
    rows = {Path(file).stem: json.loads(Path(file).read_bytes()) for file in sys.argv[1:]}
    tables: dict[str, list[Cells]] = {}
    for row in rows.values():
        tables.setdefault(row["table"], []).extend(row["lines"])
    peers = " ".join(line.get("compared with", "") for lines in tables.values() for line in lines)
    packages = ["numpy", *(name for peer, name in PEERS.items() if peer in peers)]
    versions = ", ".join(f"{name} {version(name)}" for name in packages)
    jobs = next(iter(rows.values()))["jobs"]
    paragraphs = [f"## {title}\n\n{table(lines)}" for title, lines in tables.items() if lines]
    paragraphs += [f"The row {name} was skipped: {row['skipped']}" for name, row in rows.items() if row["skipped"]]
    paragraphs += [f"{processor()}, `JOBS={jobs}`; Python {platform.python_version()}, {versions}."]
    sys.stdout.buffer.write(("\n\n".join(paragraphs) + "\n").encode())


if __name__ == "__main__":
    run(main)
