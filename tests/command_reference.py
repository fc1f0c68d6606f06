"""Writes docs/commands.md from the commands' own help. Run it with `make docs`."""

import click

from mcast_cli.cli.main import COMMANDS, mcast


def page():
    root = click.Context(mcast, info_name="mcast", terminal_width=96, **mcast.context_settings)
    parts = ["# Commands", "This page is made from `--help` by `make docs`."]
    parts.append(f"```text\n{root.get_help()}\n```")
    for name in COMMANDS:
        context = click.Context(mcast.get_command(root, name), root, name)
        parts += [f"## mcast {name}", f"```text\n{context.get_help()}\n```"]
        for kind, command in getattr(context.command, "commands", {}).items():
            text = click.Context(command, context, kind).get_help()
            parts += [f"### mcast {name} {kind}", f"```text\n{text}\n```"]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    print(page(), end="")
