"""Read a recording from its start, so that one which was cut short gives all that it holds."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from foillink.extras import require
from foillink.handshake import Description
from foillink.messages import Fields
from foillink.recording.entries import CRAFT_FILE, FORMAT, METADATA, SCHEMAS, Entry, Tick, to_entries

_LARGEST_RECORD = 2**28  # bytes; a damaged length must not be allocated


class Recording:
    """A recording on disk. Its entries are read as they are asked for, so its size does not matter.

    Attributes
    ----------
    craft_text : str
        The craft file that flew, whole and with any ``--set`` applied.
    craft : Description
        Its signals, units, period and limits, and whether it flew in lockstep.
    complete : bool or None
        Whether the recording was closed properly. None until the entries have been read to their end.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        self.complete: bool | None = None
        metadata, text = self._head()
        if metadata.get("format") != FORMAT:
            raise ValueError(
                f"{path} is in format {metadata.get('format')}; this foilctl reads format {FORMAT}"
            )
        try:
            self.craft_text, self.craft = text.decode(), Description.read(json.loads(metadata["craft"]))
        except (ValueError, KeyError, TypeError):
            raise ValueError(f"{path} is damaged: its craft cannot be read") from None

    def entries(self) -> Iterator[Entry]:
        """Every `Tick`, `Rejection` and `Gap`, in the order in which they happened."""
        try:
            yield from to_entries(self._messages())
        except (KeyError, TypeError, ValueError) as error:
            raise ValueError(f"{self.path} holds a message that foilctl did not write: {error}") from None

    def ticks(self) -> Iterator[Tick]:
        return (entry for entry in self.entries() if isinstance(entry, Tick))

    def _head(self) -> tuple[dict[str, str], bytes]:
        metadata = text = None
        for kind, record in self._records():
            if kind == "Metadata" and record.name == METADATA:
                metadata = record.metadata
            elif kind == "Attachment" and record.name == CRAFT_FILE:
                text = record.data
            if metadata is not None and text is not None:
                return metadata, text
        raise ValueError(
            f"{self.path} is no recording of foilctl: it is not an MCAP file with a craft inside"
        )

    def _messages(self) -> Iterator[tuple[str, int, Fields]]:
        topics, complete = {}, False
        for kind, record in self._records():
            if kind == "Channel" and record.topic in SCHEMAS:
                topics[record.id] = record.topic
            elif kind == "Message" and record.channel_id in topics:
                yield topics[record.channel_id], record.log_time, json.loads(record.data)
            elif kind == "Footer":
                complete = record.summary_start != 0
        self.complete = complete

    def _records(self) -> Iterator[tuple[str, Any]]:
        mcap = require("mcap.stream_reader", "record", "reading a recording")
        with self.path.open("rb") as file:
            records = mcap.StreamReader(file, validate_crcs=True, record_size_limit=_LARGEST_RECORD).records
            try:
                for record in records:
                    yield type(record).__name__, record
            except OSError:
                raise
            except Exception:  # a cut surfaces as an error of MCAP, struct or zstandard, by where it falls
                return


def read(path: str | os.PathLike[str]) -> Recording:
    """Open a recording. Raises ValueError for a file that is not one."""
    return Recording(path)
