"""``foilctl bridge``."""

import argparse
import logging
import signal
from pathlib import Path

from foillink.endpoints import DEFAULT_ENDPOINT


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--listen", default="127.0.0.1:5556", metavar="HOST:PORT", help="where the rig sends to (%(default)s)"
    )
    add("--open", action="store_true", help="allow an address that other machines can reach; UDP has no keys")
    add("--connect", default=DEFAULT_ENDPOINT, metavar="ENDPOINT", help="the service (%(default)s)")
    add("--keys", type=Path, metavar="FOLDER", help="a client's keys, if the service needs them")
    add(
        "--safe",
        type=_angles,
        metavar="U1,U2",
        help="the position to hold once no plan is left (where the last one ends)",
    )


def run(args: argparse.Namespace) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    logging.basicConfig(format="foilctl: %(message)s", level=logging.INFO)
    try:
        from foilctl.service.bridge import run_bridge

        run_bridge(args.listen, args.connect, keys=args.keys, safe=args.safe, is_open=args.open)
    except KeyboardInterrupt:
        return 0


def _angles(text: str) -> list[float]:
    try:
        return [float(word) for word in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"give one number per input, such as 0,0.02, not {text!r}") from None
