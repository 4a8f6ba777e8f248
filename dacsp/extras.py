"""Libraries that only some features need."""

import importlib
from types import ModuleType


class MissingExtraError(ModuleNotFoundError):
    """The message says how to install it."""


def require(module: str, extra: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtraError(f"{purpose} needs {package}: pip install 'dacsp[{extra}]'", name=package) from error
