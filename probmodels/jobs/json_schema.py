"""The study format as a JSON Schema, for editors to complete and check keys with."""

import inspect
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from probmodels.jobs.kinds import KINDS
from probmodels.probability.families import FAMILIES
from probmodels.probability.marginal import Common
from probmodels.schema import listed

_NUMBER = {"type": "number"}
_QUANTITY = {"$ref": "#/$defs/Quantity"}


class _Generator(GenerateJsonSchema):
    """Our validators take more spellings than the types that they return."""

    def function_before_schema(self, schema: Any) -> Any:
        inner, function = super().function_before_schema(schema), schema["function"]["function"]
        if function is listed:
            return {"anyOf": [inner, inner.get("items", {})]}
        return {"enum": list(function.choices)} if hasattr(function, "choices") else inner

    def function_wrap_schema(self, schema: Any) -> Any:
        inner = super().function_wrap_schema(schema)
        return {"anyOf": [inner, inner["items"]]} if "items" in inner else inner

    def function_plain_schema(self, schema: Any) -> Any:
        if schema.get("json_schema_input_schema", {}).get("type", "any") != "any":
            return super().function_plain_schema(schema)
        return (
            {"x-quantity": True}
            if getattr(schema["function"]["function"], "quantity", False)
            else {}
        )

    def handle_invalid_for_json_schema(self, schema: Any, error_info: str) -> Any:
        return {}

    def emit_warning(self, kind: Any, detail: str) -> None:
        """A default that is a distribution has no JSON form, and is simply left out."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _quantity() -> dict[str, Any]:
    field = {
        "theta": _NUMBER,
        "correlation": {"type": "string"},
        "readings": {},
        "decomposition": {"type": "string"},
    }
    choices: list[Any] = [_NUMBER]
    for name, family in FAMILIES.items():
        keys = {*inspect.signature(family).parameters, *Common.__annotations__} - {"common"}
        properties = dict.fromkeys(sorted(keys), _NUMBER) | {
            "dist": {"const": name},
            "units": {"type": "string"},
        }
        choices.append(
            {
                "type": "object",
                "properties": properties | field,
                "required": ["dist"],
                "additionalProperties": False,
            }
        )
    return {"description": "A number, or a distribution.", "anyOf": choices}


def _with_quantities(node: Any) -> Any:
    if isinstance(node, dict):
        return (
            _QUANTITY
            if "x-quantity" in node
            else {key: _with_quantities(value) for key, value in node.items()}
        )
    return [_with_quantities(value) for value in node] if isinstance(node, list) else node


def study_schema() -> dict[str, Any]:
    references, found = models_json_schema(
        [(study, "validation") for study in KINDS.values()], schema_generator=_Generator
    )
    definitions = _with_quantities(found["$defs"]) | {"Quantity": _quantity()}
    for study in KINDS.values():
        properties = definitions[study.__name__]["properties"]
        for table in properties.keys() & {"variables", "fields"}:
            properties[table] = {"type": "object", "additionalProperties": _QUANTITY}
    branches = [
        {
            "if": {
                "properties": {"kind": {"const": kind}},
                "required": ["kind"] * (kind != "problem"),
            },
            "then": references[study, "validation"],
        }
        for kind, study in KINDS.items()
    ]
    return {
        "$schema": _Generator.schema_dialect,
        "title": "A probmodels study",
        "type": "object",
        "properties": {"kind": {"enum": list(KINDS)}},
        "allOf": branches,
        "$defs": definitions,
    }
