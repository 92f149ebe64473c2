"""Write a result whole or not at all, and never over a file that foilsim did not write."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO


def claim(path: Path, opening: str) -> None:
    """Make sure that `path` can be written: it is new, or an earlier result that starts with `opening`."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder; give the name of a file")
    if path.exists():
        if not path.is_file():
            raise ValueError(f"{path} is not an ordinary file; choose another name")
        with path.open("rb") as file:
            if file.read(len(opening.encode())) not in (b"", opening.encode()):
                raise ValueError(
                    f"{path} exists and is not an earlier result; remove it or choose another name"
                )
    path.parent.mkdir(parents=True, exist_ok=True)
    if not os.access(path.parent, os.W_OK):
        raise PermissionError(f"cannot write to the folder {path.parent}")


@contextmanager
def replacing(path: Path, opening: str) -> Iterator[TextIO]:
    """A file that takes the place of `path` once it is complete, if `claim` allows it."""
    claim(path, opening)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
            yield file
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_text(path: Path, text: str, opening: str) -> None:
    with replacing(path, opening) as file:
        file.write(text)
