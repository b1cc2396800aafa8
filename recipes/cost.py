"""Run a command, and write its times and peak memory to a JSON file: python -m recipes.cost FILE COMMAND..."""

import json
import os
import shlex
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from hmmasr.errors import HmmasrError
from hmmasr.store.files import write_file
from recipes.support import run

GENTLY = 0.2  # seconds between samples; reading a memory map holds up its process for some milliseconds


class Cost(NamedTuple):
    seconds: float
    megabytes: float | None  # None where it was not sampled, or the system has no /proc


def tree_kilobytes(pid: int | str) -> int:
    """The proportional set size of a process and its descendants, which counts a shared page once; else their RSS."""
    process = Path(f"/proc/{pid}")
    try:
        rollup = process / "smaps_rollup"
        file, key = (rollup, "Pss:") if rollup.exists() else (process / "status", "VmRSS:")
        own = sum(int(line.split()[1]) for line in file.read_text().splitlines() if line.startswith(key))
        children = [child for file in process.glob("task/*/children") for child in file.read_text().split()]
    except OSError:  # it has just ended
        return 0
    return own + sum(map(tree_kilobytes, children))


def measure(command: Sequence[object], interval: float | None = GENTLY) -> Cost:
    """Run a command to its end, without its standard output, and sample its memory every `interval` seconds."""
    words, peak, ended = [*map(str, command)], 0, threading.Event()

    def sample() -> None:
        nonlocal peak
        while interval and not ended.wait(interval):
            peak = max(peak, tree_kilobytes(process.pid))

    start = time.perf_counter()
    with subprocess.Popen(words, stdout=subprocess.DEVNULL) as process:
        threading.Thread(target=sample, daemon=True).start()
        status = process.wait()
        seconds = time.perf_counter() - start
    ended.set()
    if status:
        raise HmmasrError(f"this command failed with status {status}, for the reason above: {shlex.join(words)}")
    return Cost(seconds, peak * 1024 / 1e6 or None)


def megabytes(value: float | None) -> str:
    return f"{value:,.0f}" if value else "-"


def main() -> None:
    file, *command = sys.argv[1:]
    cost, used = measure(command)._asdict(), os.times()
    cost["cpu_seconds"] = used.children_user + used.children_system  # 0 on Windows
    write_file(Path(file), json.dumps({"command": command, **cost}))


if __name__ == "__main__":
    run(main)
