"""A group of commands that takes a second look at each failure. What it needs for that is loaded only then."""

from typing import Any

import click

from hmmasr.cli.options import SOME_CLIPS_UNUSABLE
from hmmasr.errors import HmmasrError, UsageError, quoted

TYPED = "hmmasr.typed"  # the key, in Click's `Context.meta`, of the command's name, the command and its words


class ExplainingGroup(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words = list(args)  # Click empties the list
        try:
            return super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            name = next((word for word in words if word in self.list_commands(ctx)), None)
            if name is None:
                raise
            place = words.index(name)
            mended = " ".join(map(quoted, [name, *words[place + 1 :], *words[:place]]))
            raise click.UsageError(f"{error.option_name} must follow the command. Try: hmmasr {mended}", ctx) from error

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        commands = self.list_commands(ctx)
        if args[0] not in commands and not ctx.resilient_parsing:
            from hmmasr.cli.mistakes.usage import unknown_command

            ctx.fail(unknown_command(args[0], args[1:], commands))
        name, command, words = super().resolve_command(ctx, args)
        ctx.meta[TYPED] = (name, command, list(words))
        return name, command, words

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (click.UsageError, HmmasrError) as error:
            if TYPED not in ctx.meta:
                raise
            from hmmasr.cli.mistakes import line, paths, usage

            typed = line.Line(*ctx.meta[TYPED])
            if isinstance(error, click.UsageError):
                if better := usage.explain(typed, error, self):
                    raise click.UsageError(better, error.ctx) from error
            elif (better := paths.explain(typed, str(error))) != str(error):
                raise (UsageError if isinstance(error, UsageError) else HmmasrError)(better) from error
            raise
        except click.exceptions.Exit as ending:
            if ending.exit_code == SOME_CLIPS_UNUSABLE:
                from hmmasr.cli.mistakes import line, paths

                if hint := paths.misspelt(line.Line(*ctx.meta[TYPED])):
                    click.echo(hint, err=True)
            raise
