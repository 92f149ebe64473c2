"""Write a result whole or not at all, and never over a file that foilsim did not write."""

import os
from pathlib import Path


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


def write_text(path: Path, text: str, opening: str) -> None:
    """Replace `path` in one step, if `claim` allows it."""
    claim(path, opening)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(text.encode(errors="replace"))
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
