"""The arguments with which every command names its craft."""

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from foilctl.craft.craft import Craft


def add_craft_arguments(parser: argparse.ArgumentParser) -> None:
    """Add CRAFT, as ``args.craft``, and --set, as the list ``args.set``."""
    parser.add_argument("craft", metavar="CRAFT", help="a craft file, or a shipped craft such as solar-boat")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a key of the craft file, as in plan.gamma=30; may be repeated",
    )


def craft_from(args: argparse.Namespace) -> "Craft":
    from foilctl.craft.loader import load

    return load(args.craft, args.set)
