"""The compiled solver. `problem` states what it solves, and `solve` is its top."""
