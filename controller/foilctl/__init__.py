"""Bring a linear craft to rest with the least flap travel.

The names in ``__all__`` are the public interface. They load on first use, so that the command line starts
without numba or scipy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from foilctl.craft.craft import Craft
    from foilctl.craft.loader import load
    from foilctl.model.linear import LinearModel
    from foilctl.planner.plan import Plan
    from foilctl.planner.planner import Planner

__all__ = ["Craft", "LinearModel", "Plan", "Planner", "load"]

_HOMES = {
    "Craft": "craft.craft",
    "LinearModel": "model.linear",
    "Plan": "planner.plan",
    "Planner": "planner.planner",
    "load": "craft.loader",
}

if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'foilctl' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"foilctl.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__():
        return __all__
