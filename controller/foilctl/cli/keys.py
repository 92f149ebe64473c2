"""``foilctl keys``."""

import argparse
import shlex
from pathlib import Path

_FIRST_CLIENT = "rig"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Run it again with new names to add clients. No key is ever replaced."
    parser.add_argument(
        "folder", type=Path, metavar="FOLDER", help="where the service's keys are, or will be"
    )
    parser.add_argument(
        "clients",
        nargs="*",
        default=[_FIRST_CLIENT],
        metavar="CLIENT",
        help=f"who may connect ({_FIRST_CLIENT})",
    )


def run(args: argparse.Namespace) -> int:
    from foillink.keys import ALLOWED, make_keys

    make_keys(args.folder, args.clients)
    print(
        f"Serve with:  foilctl serve CRAFT --bind tcp://0.0.0.0:5555 --keys {shlex.quote(str(args.folder))}"
    )
    for name in dict.fromkeys(args.clients):
        print(f"Move the folder {args.folder / name} to that client, and give it there as its keys.")
    print(f"To shut a client out, delete its file in {args.folder / ALLOWED} and restart the service.")
    return 0
