"""`quantalloc generate`: write a seeded instance."""

from typing import Annotated

import typer

from quantalloc.cli.options import OutFormat, PluginFiles
from quantalloc.cli.terminal import show, stdout_reserved, tell
from quantalloc.files.generating import generate
from quantalloc.files.outputs import plan, write_all
from quantalloc.model.instance import Instance
from quantalloc.registry import registry_for
from quantalloc.wording import counted, listed


def command(
    name: Annotated[
        str,
        typer.Argument(
            metavar="NAME",
            help="A generator and its parameters, as in uniform:agents=5,items=40. `quantalloc plugins` lists them.",
            show_default=False,
        ),
    ],
    out: Annotated[
        list[str],
        typer.Option(
            "--out", metavar="FILE", help="Where to write. Only .json keeps a problem's options. It may repeat."
        ),
    ],
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same instance.")] = 0,
    out_format: OutFormat = None,
    plugin: PluginFiles = None,
) -> None:
    """Write a made-up instance: a random table, or a hard one whose answer is known."""
    with stdout_reserved():
        registry = registry_for(plugin, None)
        instance = generate(name, seed, registry)
        notes = write_all(plan(out, out_format, Instance, instance, registry), instance)
    tell("note", *instance.notes, *notes)
    agents, items = counted(len(instance.agents), instance.agent_noun), counted(len(instance.items), instance.item_noun)
    show([f"Wrote {agents} and {items} to {listed(out)}"])
