"""Rows of text as aligned columns."""


def columns(rows: list[list[str]], *, numbers: bool = True) -> list[str]:
    """A line for each row. With `numbers`, the columns after the first are set flush right."""
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    align = str.rjust if numbers else str.ljust
    return ["   ".join([row[0].ljust(first), *map(align, row[1:], others)]).rstrip() for row in rows]
