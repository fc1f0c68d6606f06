"""The notice for an option that takes one value and is given several."""

import copy

import click

from mcast_cli.cli.console import notice


class NotingGroup(click.Group):
    """A group whose commands get the notice."""

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, rest = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            note_repeated_flags(command, rest)
        return name, command, rest


def note_repeated_flags(command: click.Command, arguments: list[str]) -> None:
    """Click keeps only the last value, so a copy of the command that keeps them all parses too."""
    twin = copy.copy(command)
    twin.params = [copy.copy(parameter) for parameter in command.params]
    options = [parameter for parameter in twin.params if isinstance(parameter, click.Option)]
    singles = [option for option in options if not (option.multiple or option.count)]
    for option in singles:
        option.multiple = True
    context = click.Context(twin, resilient_parsing=True)
    given, _, _ = twin.make_parser(context).parse_args(list(arguments))
    for option in singles:
        values = given.get(option.name or "", ())
        if len(set(values)) > 1:
            name, last = max(option.opts, key=len), values[-1]
            flags = (name, *option.secondary_opts)
            shown = flags[not last] if option.secondary_opts else f"{name} {last}"
            notice(f"{'/'.join(flags)} is given {len(values)} times, so the last counts: {shown}")
