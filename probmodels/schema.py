"""The base of every table of inputs: frozen, checked, and clear about what is wrong."""

import inspect
import re
from collections.abc import Mapping
from types import GenericAlias, UnionType
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias, TypeVar, Union, get_args, get_origin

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

# `Coerced[T]` is a key that holds a T but takes other spellings, such as dicts in a list of tables,
# or one value for a list. A type checker then accepts any value, and still checks what is read.
_T = TypeVar("_T")
if TYPE_CHECKING:
    Coerced: TypeAlias = _T | Any
else:

    class Coerced:
        """A key that holds a `T` but takes other spellings of it, written `Coerced[T]`."""

        def __class_getitem__(cls, held: Any) -> Any:
            return held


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
    """The words that a text input may be, as in ``Annotated[str, choice("rolled", "welded")]``.

    Parameters
    ----------
    *known
        The words allowed. Any other is refused, with the nearest spelling.

    Returns
    -------
    Metadata for `typing.Annotated`.
    """

    def check(value: Any) -> str:
        return one_of("", value, known)

    vars(check)["choices"] = known  # for the JSON Schema
    return BeforeValidator(check)


class Table(BaseModel):
    """A frozen, checked table of inputs, whose keys are the annotated attributes of a subclass.

    A key that is itself a table also takes a dict. Bad input raises an `InputError` that names
    the key.
    """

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

    if TYPE_CHECKING:
        # Type checkers take a keyword's type from the `__set__` of the attribute's class (the
        # typing specification, on dataclasses), so this lets a dict stand for any inner table.
        def __set__(self, owner: Any, value: "Table | Mapping[str, Any]") -> None: ...

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        # pydantic writes a signature only on building the validator, which waits for first use.
        cls.__signature__ = _signature(cls)

    @classmethod
    def __pydantic_on_complete__(cls) -> None:
        cls.__signature__ = _signature(cls)


def _signature(table: type[Table]) -> inspect.Signature:
    return inspect.Signature(
        [
            inspect.Parameter(
                key,
                inspect.Parameter.KEYWORD_ONLY,
                annotation=_bare(field.annotation),
                default=inspect.Parameter.empty
                if field.is_required()
                else field.get_default(call_default_factory=True, validated_data={}),
            )
            for key, field in table.model_fields.items()
        ]
    )


def _bare(annotation: Any) -> Any:
    """A type without its validators, which would fill a signature with addresses."""
    origin, inner = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _bare(inner[0])
    if origin in (Union, UnionType):
        return Union[tuple(map(_bare, inner))]  # noqa: UP007
    if origin in (list, tuple, dict):
        return GenericAlias(origin, tuple(map(_bare, inner)))
    return annotation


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
    fix = f"it must be {expected}" if expected else error["msg"][0].lower() + error["msg"][1:]
    return InputError(place, f"is {error['input']!r:.80}; {fix}.")
