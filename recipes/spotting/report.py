"""Print the tables of commands found and of false alarms, and plot the one against the other."""

import argparse
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from hmmasr.listening.alarms import FLOOR, threshold_for
from hmmasr.reports.plots.figure import BLUE, DPI, GREEN, ORANGE, WIDTH, new_figure, save
from recipes.spotting.hear import SPHINX
from recipes.spotting.scoring import Hearing, Results, alarms_an_hour, read_results, with_a_threshold_a_word
from recipes.support import markdown, run

Streams = dict[str, list[Hearing]]
SETTINGS = {"alone": "alone", "quick": "0.1 s apart", "amid": "amid talk, `--spot`"}
RATES = np.geomspace(0.5, 100, 24)  # false alarms an hour, for the plot
COMPARED_RATE = 2.0
TUNED_RATE = 2.0
PANELS = {"wake-strangers-6": "six wake words", "commands-strangers-9": "nine short words"}
LINES = {SPHINX: ("PocketSphinx", ORANGE), "none": ("hmmasr, no encoder", GREEN)}


def default(streams: Streams) -> float:
    return streams["talk"][0].threshold


def table(header: Sequence[str], results: Results, row: Callable[[Streams], list[float]], worst: Callable) -> str:
    """A row for each vocabulary, then the mean and the worst of each column."""
    rows = {name: row(streams) for name, streams in results.items()}
    values = np.array(list(rows.values()))
    rows |= {"**mean**": values.mean(axis=0), "**worst**": worst(values, axis=0)}
    return markdown(["vocabulary", *header], ([name, *(f"{value:.1f}" for value in row)] for name, row in rows.items()))


def found(streams: Streams) -> list[float]:
    names = [(setting + noise, setting == "amid") for noise in ("", " in noise") for setting in SETTINGS]
    return [streams[name][0].found(default(streams), spot) for name, spot in names]


def false_alarms(streams: Streams) -> list[float]:
    kinds = [(kind, spot) for spot in (False, True) for kind in ("talk", "sounds")]
    return [alarms_an_hour(streams[kind], [default(streams)], spot)[0] for kind, spot in kinds]


def tuned(streams: Streams) -> list[float]:
    """`hmmasr tune` on two parts of the talk; the alarms in the rest, and the commands found. Means over pairs."""
    parts, rates, shares = streams["talk"], [], []
    for first in range(0, len(parts) - 1, 2):
        room, rest = parts[first : first + 2], parts[:first] + parts[first + 2 :]
        heard = [row.confidence for part in room for row in part.alarms(spot=True)]
        threshold = threshold_for(heard, sum(part.hours for part in room), TUNED_RATE, default(streams)).threshold
        rates.append(alarms_an_hour(rest, [threshold], spot=True)[0])
        shares.append(streams["amid"][0].found(threshold, spot=True))
    return [np.mean(rates), np.mean(shares)]


def missed(streams: Streams, name: str, rates: Sequence[float]) -> np.ndarray:
    """The percentage of commands missed in a stream, at the lowest threshold that keeps to each rate on talk."""
    lowest = 0.0 if default(streams) is None else FLOOR
    peaks = sorted((row.confidence for part in streams["talk"] for row in part.alarms(spot=True)), reverse=True)
    allowed = (np.asarray(rates) * sum(part.hours for part in streams["talk"])).astype(int)
    thresholds = [max(lowest, np.nextafter(peaks[count], 2)) if count < len(peaks) else lowest for count in allowed]
    return np.array([100 - streams[name][0].found(threshold, spot=True) for threshold in thresholds])


def tables(systems: dict[str, Results]) -> Iterator[str]:
    for system, results in systems.items():
        if system == SPHINX:
            continue
        first = next(iter(results.values()))
        talk, sounds = (sum(part.seconds for part in first[kind]) / 3600 for kind in ("talk", "sounds"))
        yield f"## --encoder {system}\n\nCommands found, percent:"
        yield table([*SETTINGS.values(), *(f"{name}, in noise" for name in SETTINGS.values())], results, found, np.min)
        yield f"False alarms an hour, in {talk:.2f} hours of talk and {sounds:.2f} of sounds:"
        yield table(["talk", "sounds", "talk, `--spot`", "sounds, `--spot`"], results, false_alarms, np.max)
        if len(first["talk"]) > 3:
            yield f"With `--spot`, after `tune --false-alarms {TUNED_RATE:g}` on two parts of the talk:"
            rows = ([name, *(f"{value:.1f}" for value in tuned(streams))] for name, streams in results.items())
            yield markdown(["vocabulary", "false alarms an hour in the rest", "found amid talk"], rows)
    yield f"## Missed amid talk at {COMPARED_RATE:g} false alarms an hour, percent: clean; in noise"
    names = dict.fromkeys(name for results in systems.values() for name in results)
    yield markdown(
        ["vocabulary", *systems], ([name, *(_compared(each.get(name)) for each in systems.values())] for name in names)
    )


def _compared(streams: Streams | None) -> str:
    names = ("amid", "amid in noise") if streams else ()
    return "; ".join(f"{missed(streams, name, [COMPARED_RATE])[0]:.1f}" for name in names)


def plot(systems: dict[str, Results], path: Path) -> None:
    with new_figure() as figure:
        figure.set_size_inches(WIDTH, 3.8)
        panels = figure.subplots(1, len(PANELS), sharey=True)
        for axes, (name, title) in zip(panels, PANELS.items(), strict=True):
            for system, results in systems.items():
                label, colour = LINES.get(system, (f"hmmasr, {system} encoder", BLUE))
                for stream, style in (("amid", "-"), ("amid in noise", ":")) if name in results else ():
                    text = label + stream.removeprefix("amid")
                    axes.plot(RATES, missed(results[name], stream, RATES), style, color=colour, label=text)
            axes.set(title=f"{title}, said by strangers amid talk", xlabel="false alarms an hour of talk")
            axes.set(xscale="log", ylim=(-1, 101), xlim=(RATES[0], RATES[-1]))
            axes.set_xticks([0.5, 2, 10, 100], ["0.5", "2", "10", "100"])
            axes.grid(alpha=0.3)
        panels[0].set_ylabel("commands missed, %")
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(systems))
        save(figure, path, DPI)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("picture", type=Path)
    parser.add_argument("results", type=Path, nargs="+", help="from hear.py")
    arguments = parser.parse_args()
    names = dict.fromkeys(path.parent.name for path in arguments.results)
    systems = {name: read_results(path for path in arguments.results if path.parent.name == name) for name in names}
    if SPHINX in systems:
        systems[SPHINX] = {name: with_a_threshold_a_word(streams) for name, streams in systems[SPHINX].items()}
    print("\n\n".join(tables(systems)))
    plot(systems, arguments.picture)


if __name__ == "__main__":
    run(main)
