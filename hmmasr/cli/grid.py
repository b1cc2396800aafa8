"""Reads --vary OPTION=VALUE,VALUE..., and makes an experiment of each combination of values."""

from collections.abc import Sequence
from difflib import get_close_matches
from functools import cache
from itertools import product
from math import prod
from typing import Any, NamedTuple

import click

from hmmasr.cli import experiment_options, feature_options
from hmmasr.cli.experiment_options import PARAMETERS, Typed
from hmmasr.errors import UsageError, warn
from hmmasr.limits import MAX_SWEEP_RUNS
from hmmasr.reports.sweep import DEFAULT, describe
from hmmasr.training.heldout.experiment import Experiment

VARIABLE = {
    parameter.opts[-1].removeprefix("--"): parameter
    for parameter in (*PARAMETERS.values(), click.Option(["--seed"], type=click.IntRange(min=0)))
}


class Axis(NamedTuple):
    flag: str  # the option as users write it, less the dashes before it
    name: str  # of its parameter
    values: list[Any]  # None leaves the option out


class AxisType(click.ParamType):
    """OPTION=VALUE,VALUE..., in which each value is checked as the option itself would check it."""

    name = "option=values"

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> Axis:
        written, _, listed = value.partition("=")
        flag = written.strip().removeprefix("--")
        if (parameter := VARIABLE.get(flag.replace("_", "-"))) is None:
            guess = "".join(f" Did you mean {close}?" for close in get_close_matches(flag, VARIABLE, 1))
            self.fail(f"{flag!r} is not an option that can vary.{guess} These can: {', '.join(VARIABLE)}.", param, ctx)
        if not (texts := [text.strip() for text in listed.split(",") if text.strip()]):
            self.fail(f"{value!r} gives no values. Write them with commas and no spaces: states=3,5,8", param, ctx)
        try:
            values = [None if text == DEFAULT else parameter.type.convert(text, None, ctx) for text in texts]
        except click.BadParameter as error:
            self.fail(f"{flag}: {error.message}", param, ctx)
        return Axis(flag, str(parameter.name), list(dict.fromkeys(values)))


class Cell(NamedTuple):
    options: dict[str, Any]  # a value of each axis, by its flag
    typed: Typed  # those and the options that do not vary
    experiment: Experiment


def expand(axes: Sequence[Axis], fixed: Typed, seed: int) -> list[Cell]:
    """Every combination, with the last axis changing fastest.

    One that makes no sense is left out with a warning, unless that would leave some value with no run at all.
    """
    _check(axes, fixed)
    cells, refused, plan = [], [], cache(feature_options.plan)
    for values in product(*(axis.values for axis in axes)):
        shown = {axis.flag: value for axis, value in zip(axes, values, strict=True)}
        varied = {axis.name: value for axis, value in zip(axes, values, strict=True) if value is not None}
        typed = {**fixed, **varied}
        try:
            experiment = experiment_options.build(typed, typed.pop("seed", seed), name=describe(shown), plan=plan)
        except UsageError as error:
            refused.append((shown, error))
        else:
            cells.append(Cell(shown, typed, experiment))
    tried = {setting for cell in cells for setting in cell.options.items()}
    for shown, refusal in refused:
        if not tried.issuperset(shown.items()):
            raise UsageError(f"with {describe(shown)}: {refusal}")
    experiment_options.require_codebook_use([(cell.typed, cell.experiment) for cell in cells])
    for shown, refusal in refused:
        warn(f"{describe(shown)} is left out: {refusal}")
    return cells


def _check(axes: Sequence[Axis], fixed: Typed) -> None:
    names = [axis.name for axis in axes]
    for axis in axes:
        if names.count(axis.name) > 1:
            raise UsageError(f"--vary {axis.flag} is given twice. List all its values in one, with commas.")
        if axis.name in fixed:
            own = f" For the codebook's, write codebook-{axis.flag}." * (axis.name in experiment_options.SHARED)
            raise UsageError(f"--{axis.flag} is both given and varied. Leave one of them out.{own}")
    if (runs := prod(len(axis.values) for axis in axes)) > MAX_SWEEP_RUNS:
        raise UsageError(f"the grid has {runs:,} runs, and the limit is {MAX_SWEEP_RUNS:,}. Vary fewer values.")
