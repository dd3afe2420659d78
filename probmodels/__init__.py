"""How safe a deteriorating bridge member is, for how long, and how sure that answer is."""

import ast as _ast
from importlib import import_module as _import_module
from pathlib import Path as _Path

__version__ = "0.1.0"

# The stub lists the public names. Each loads on first use, so that the command starts at once.
_HOME = {
    alias.name: line.module
    for line in _ast.parse(_Path(__file__).with_name("__init__.pyi").read_bytes()).body
    if isinstance(line, _ast.ImportFrom)
    for alias in line.names
}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> object:
    if name not in _HOME:
        raise AttributeError(f"module 'probmodels' has no attribute {name!r}")
    if _HOME[name] != __name__ and hasattr(home := _import_module(_HOME[name]), name):
        return getattr(home, name)
    return _import_module(f"{_HOME[name]}.{name}")


def __dir__() -> list[str]:
    return __all__
