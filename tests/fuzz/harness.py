"""Runs the cases of a fuzzer under a cap on time and memory. A reader takes a seeded generator and a scratch folder."""

import argparse
import json
import os
import random
import resource
import signal
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from pathlib import Path

from hmmasr.errors import HmmasrError, HmmasrWarning

CPU_SECONDS = 10  # for one case
SPARE_BYTES = 1 << 30  # of address space, beyond what the imports took


class Hang(BaseException):
    pass


def hang(*_):
    raise Hang(f"over {CPU_SECONDS} s of processor time")


def outcome(readers, name, seed, number, folder):
    signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
    try:
        readers[name](random.Random(f"{name} {seed} {number}"), folder)
    except HmmasrError:
        return "refused"
    except (Exception, Hang):
        print(f"{name} --seed {seed} --first {number}\n{traceback.format_exc(-2)}")
        return "failed"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return "read"


def main(readers, description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("readers", nargs="*", default=list(readers), help=", ".join(readers))
    parser.add_argument("--cases", type=int, default=2000, help="for each reader")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--first", type=int, default=0)
    options = parser.parse_args()
    os.environ["PATH"] = ""  # ffmpeg is not ours to test
    warnings.simplefilter("error")  # a warning from NumPy would reach the user
    warnings.simplefilter("ignore", HmmasrWarning)
    used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + SPARE_BYTES, used + SPARE_BYTES))
    signal.signal(signal.SIGPROF, hang)
    numbers, tallies = range(options.first, options.first + options.cases), {}
    with tempfile.TemporaryDirectory() as folder:
        for name in options.readers:
            tallies[name] = Counter(outcome(readers, name, options.seed, number, Path(folder)) for number in numbers)
    print(json.dumps(tallies))
    sys.exit(any(tally["failed"] for tally in tallies.values()))
