"""Optional libraries, imported when first needed."""

from importlib import import_module
from types import ModuleType


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import `module`, or say which extra brings it. `purpose` completes "... needs the package"."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        package = module.partition(".")[0]
        raise ModuleNotFoundError(
            f"{purpose} needs the package {package}: install foilctl with its '{extra}' extra "
            f"(in a clone: pip install '.[{extra}]')",
            name=error.name,
        ) from None
