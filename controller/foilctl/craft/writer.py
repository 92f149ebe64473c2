"""Write a craft as TOML. Floats are written in full, so the text loads to the same bits."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np

from foilctl.craft.settings import VERSION, usual_policy

if TYPE_CHECKING:
    from foilctl.craft.craft import Craft


def craft_text(craft: "Craft") -> str:
    """A whole craft file, with every matrix inline."""
    loop = asdict(craft.loop)
    if craft.loop.policy == usual_policy(craft.sensors):
        del loop["policy"]  # so that overrides which add sensors act as they would on the first file
    tables = {
        "": {"version": VERSION, "name": craft.name},
        "model": _model_table(craft),
        "model.hydrofoil": asdict(craft.hydrofoil) if craft.hydrofoil else {},
        "plan": asdict(craft.plan),
        "limits": {key: value for key, value in asdict(craft.limits).items() if np.isfinite(value).any()},
        "loop": loop,
        "actuators": {"lag": craft.lag},
        "sensors": asdict(craft.sensors) if craft.sensors else {},
        "estimator": asdict(craft.estimator),
        "ride": asdict(craft.ride),
    }
    return "\n".join(filter(None, (_table_text(name, table) for name, table in tables.items())))


def toml_value(value: object) -> str:
    """A string, a number, or lists of them, as TOML. A matrix gets a line per row."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        items = [toml_value(item) for item in value]
        if len(items) > 1 and isinstance(value[0], list):
            return "[\n" + "".join(f"    {item},\n" for item in items) + "]"
        return f"[{', '.join(items)}]"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    return repr(value)


def _model_table(craft: "Craft") -> dict[str, object]:
    model = craft.model
    names = {"states": model.states, "inputs": model.inputs}
    if craft.hydrofoil is not None:
        return {**names}
    matrices = model.mechanics._asdict() if model.mechanics else {"A": model.A, "B": model.B}
    units = {"state_units": craft.state_units, "input_units": craft.input_units}
    return {**matrices, **names, **{key: value for key, value in units.items() if any(value)}}


def _table_text(name: str, table: Mapping[str, object]) -> str:
    lines = "".join(f"{key} = {toml_value(value)}\n" for key, value in table.items() if value is not None)
    return f"[{name}]\n{lines}" if name and lines else lines
