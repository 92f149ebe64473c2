"""Flights as MCAP files, which need the ``record`` extra.

::

    recording = foillink.recording.read("flight.mcap")
    print(recording.craft_text)
    for tick in recording.ticks():
        ...  # tick.state, tick.command
"""

from foillink.recording.entries import Gap, Rejection, Tick
from foillink.recording.reader import Recording, read
from foillink.recording.writer import Writer

__all__ = ["Gap", "Recording", "Rejection", "Tick", "Writer", "read"]
