"""The wire between a plant and foilctl. A rig needs only `Client`."""

from foillink.channel import Channel, Transport, describe, status
from foillink.client import Client, Refused
from foillink.follower import Mode
from foillink.handshake import Description, Mismatch
from foillink.health import Histogram, Status
from foillink.messages import Command, State

__all__ = [
    "Channel",
    "Client",
    "Command",
    "Description",
    "Histogram",
    "Mismatch",
    "Mode",
    "Refused",
    "State",
    "Status",
    "Transport",
    "describe",
    "status",
]
