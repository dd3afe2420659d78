"""A function in a Python file: what it takes, found without running it, and how it is called."""

import ast
from dataclasses import dataclass

from probmodels.errors import InputError, suggestion

RESULT = "probmodels.result"

# Its arguments are the file, the function, the result's file, and then NAME=VALUE for each input.
CALLER = """\
import importlib.util, os, sys
file, function, result, *pairs = sys.argv[1:]
file, result, sys.argv = os.path.abspath(file), os.path.abspath(result), [file]
sys.path[:0] = [os.path.dirname(file), os.getcwd()]
spec = importlib.util.spec_from_file_location("probmodels_model", file)
module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(module)
value = getattr(module, function)(**{k: float(v) for k, v in (p.split("=") for p in pairs)})
value = value.item() if getattr(value, "size", 0) == 1 else value
with open(result, "w", encoding="utf-8") as out:
    out.write(repr(value))
"""


@dataclass(frozen=True)
class Signature:
    required: tuple[str, ...]
    optional: tuple[str, ...]
    takes_any: bool


def signature(source: bytes, file: str, function: str) -> Signature:
    try:
        body = ast.parse(source).body
    except (SyntaxError, ValueError) as error:
        raise InputError("python", f"names {file}, which is not Python: {error}.") from None
    found = {node.name: node.args for node in body if isinstance(node, ast.FunctionDef)}
    if function not in found:
        fix = suggestion(function, found) if found else "define it there with def."
        raise InputError("python", f"names {function!r}, which is not in {file}; {fix}")
    given = found[function]
    if given.posonlyargs:
        raise InputError("python", f"names {function}, which is called by name; remove its '/'.")
    defaults = [*[None] * (len(given.args) - len(given.defaults)), *given.defaults]
    pairs = list(zip(given.args + given.kwonlyargs, defaults + given.kw_defaults, strict=True))
    return Signature(
        tuple(argument.arg for argument, default in pairs if default is None),
        tuple(argument.arg for argument, default in pairs if default is not None),
        given.kwarg is not None,
    )
