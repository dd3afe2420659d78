"""The base of every table of inputs: frozen, checked, and clear about what is wrong."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from probmodels.errors import InputError, between, finite, one_of, positive, suggestion, whole

_EXPECTED = {
    "model_type": "a table", "dict_type": "a table", "list_type": "a list", "tuple_type": "a list",
    "string_type": "text in quotes", "bool_type": "true or false",
}  # fmt: skip


def _printable(text: str) -> str:
    if re.search(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]", text):
        raise InputError("", "holds a control character; remove it.")
    return text


Number = Annotated[float, BeforeValidator(lambda value: finite("", value))]
PositiveNumber = Annotated[float, BeforeValidator(lambda value: positive("", value))]
NonNegativeNumber = Annotated[float, BeforeValidator(lambda value: between("", value, 0))]
Text = Annotated[str, AfterValidator(_printable)]
Flag = Annotated[bool, Field(strict=True)]


def listed(value: Any) -> Any:
    """One value stands for a list of one."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    return value if isinstance(value, list | tuple) else [value]


Listed = BeforeValidator(listed)


def as_table(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError("", f"is {value!r:.80}; it must be a table.")
    return value


def integer(lower: int, upper: float) -> Any:
    """Metadata for an `int` from `lower` to `upper`."""
    return BeforeValidator(lambda value: whole("", value, lower, upper))


def choice(*known: str) -> Any:
    """Metadata for a `str` that is one of `known`, refused with the nearest spelling."""

    def check(value: Any) -> str:
        return one_of("", value, known)

    vars(check)["choices"] = known  # for the JSON Schema
    return BeforeValidator(check)


class Table(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, arbitrary_types_allowed=True, defer_build=True
    )

    def __init__(self, /, **given: Any) -> None:
        # A misspelt key also shows as a missing one; the misspelling is the one to report.
        known = type(self).model_fields
        for key in given:
            if key not in known:
                raise InputError(key, f"is not a known key; {suggestion(key, known)}")
        try:
            super().__init__(**given)
        except ValidationError as error:
            raise _translated(error.errors()[0]) from None


def _translated(error: Any) -> InputError:
    inner = error.get("ctx", {}).get("error")
    parts = [*error["loc"], inner.place] if isinstance(inner, InputError) else error["loc"]
    place = "".join(
        f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in parts if part != ""
    )
    place = place.removeprefix(".").replace(".[", "[")
    if isinstance(inner, InputError):
        return inner if inner.file else InputError(place, inner.problem)
    if error["type"] == "missing":
        return InputError(place, "is missing; add it.")
    expected = _EXPECTED.get(error["type"])
    mend = f"it must be {expected}" if expected else error["msg"][0].lower() + error["msg"][1:]
    return InputError(place, f"is {error['input']!r:.80}; {mend}.")
