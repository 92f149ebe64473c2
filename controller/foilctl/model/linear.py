"""The linear model that everything is planned on."""

from numpy.typing import ArrayLike

from foilctl.arrays import as_array


class LinearModel:
    """``x' = A x + B u``."""

    def __init__(self, A: ArrayLike, B: ArrayLike) -> None:
        self.A = as_array("A", A)
        self.B = as_array("B", B).reshape(len(self.A), -1)
