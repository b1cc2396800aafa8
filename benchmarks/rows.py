"""Measure one row of the benchmark, and print its lines of a table as JSON."""

import argparse
import json
import sys
import time
from pathlib import Path

from benchmarks import cluster, commands, encoder, growth, kaldi, packages
from benchmarks.bench import Bench
from benchmarks.table import Line, Skipped
from hmmasr.cores import cores
from hmmasr.corpus.read import read_corpus
from recipes.support import run

TABLES = {
    "Training": (
        *(commands.train_few, commands.train_few_encoder, commands.train_all, commands.train_all_encoder),
        commands.pipeline,
    ),
    "The first answer": (commands.start_up, commands.first_answer, commands.first_answer_encoder),
    "Options that save time": (commands.band, commands.shortlist),
    "Larger jobs": (growth.train_growth, growth.train_growth_encoder, growth.ten_times),
    "Beside Kaldi": (kaldi.kaldi_extract, kaldi.kaldi_train_hmm, kaldi.kaldi_recognize),
    "The encoder beside torch": (encoder.torch,),
    "Beside Python packages": (
        *(packages.train_hmm, packages.extract, packages.train_codebook, packages.recognize),
        packages.dtw,
    ),
    "How many workers can be kept busy": (cluster.cluster,),
}
ROWS = {row.__name__.replace("_", "-"): (title, row) for title, rows in TABLES.items() for row in rows}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("row", choices=ROWS)
    for name in ("train", "test", "work"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--pattern")
    parser.add_argument("--kaldi", default="")
    parser.add_argument("--runs", type=int, required=True)
    parser.add_argument("--jobs", type=int, default=cores())
    given = parser.parse_args()
    if min(given.runs, given.jobs) < 1:
        parser.error("RUNS and JOBS must be at least 1")
    train, test = (read_corpus(corpus, given.pattern) for corpus in (given.train, given.test))
    if any(clip.start is not None or clip.end is not None for clip in (*train, *test)):
        parser.error("the peers read whole files, so the clips can have no start and end")
    print(f"Timing {given.row}", file=sys.stderr)
    bench = Bench(train, test, given.work, given.jobs, given.runs, given.kaldi)
    (title, row), start = ROWS[given.row], time.monotonic()
    try:
        lines, skipped = [line.cells() if isinstance(line, Line) else line for line in row(bench)], ""
    except Skipped as reason:
        lines, skipped = [], str(reason)
    print(f"  done in {time.monotonic() - start:.0f} s", file=sys.stderr)
    print(json.dumps({"table": title, "jobs": given.jobs, "lines": lines, "skipped": skipped}))


if __name__ == "__main__":
    run(main)
