"""Checking one mapping of a study file against its shape, with a cure for each faulty key."""

from typing import Any, TypeVar

from pydantic import ValidationError

from twowh.errors import did_you_mean
from twowh.models.protocol import Model
from twowh.reading.yaml_file import Document, Where
from twowh.study.schema import Section

Shape = TypeVar("Shape", bound=Section)
_EXPECTED = {
    "string_type": "a single value",
    "list_type": "a list such as [a, b]",
    "dict_type": "'key: value' pairs",
    **dict.fromkeys(("bool_parsing", "bool_type"), "true or false"),
}


def section(
    shape: type[Shape], data: Any, document: Document, where: Where, model: Model | None = None
) -> Shape | None:
    """Validate one mapping. Faulty keys are reported and left out, so that checking can go on.

    With a `model`, a key that is one of its parameters is told where it belongs.
    """
    if not isinstance(data or {}, dict):
        document.complain(where, f"{where[-1]} needs 'key: value' pairs. {_keys_of(shape)}")
        return None
    known: dict[str, Any] = {}
    for key, value in (data or {}).items():
        tidy = "_".join(key.casefold().replace("-", " ").split())
        if tidy in known:
            document.complain((*where, key), f"{tidy!r} is given twice. Keep one.")
        known[tidy] = value
        if tidy != key:
            document.rename((*where, key), tidy)
    for _ in range(2):
        try:
            return shape.model_validate(known)
        except ValidationError as error:
            for detail in error.errors():
                key = str(detail["loc"][0])
                if key in known or key not in (data or {}):
                    document.complain((*where, *detail["loc"]), _explain(shape, key, detail, model))
                known.pop(key, None)
    return None


def _keys(shape: type[Section]) -> list[str]:
    return [field.alias or name for name, field in shape.model_fields.items()]


def _keys_of(shape: type[Section]) -> str:
    return f"Its keys are: {', '.join(_keys(shape))}."


def _explain(shape: type[Section], key: str, detail: Any, model: Model | None) -> str:
    if detail["type"] == "extra_forbidden":
        if model and model.parameter_named(key):
            return f"{key!r} is a parameter. Indent it under 'set:' or 'grid:'."
        if key[:1].isdigit():
            return f"{key!r} seems to follow a decimal comma. Write a point, as in 0.5."
        return f"unknown key {key!r}. {did_you_mean(key, _keys(shape))}"
    if detail["type"] == "missing":
        return f"{key!r} is missing. Add it."
    if detail["input"] == "":
        return f"{key!r} is empty. Fill it in, or remove the line."
    expected = _EXPECTED.get(detail["type"]) or detail.get("ctx", {}).get(
        "expected", "another form"
    )
    return f"{key!r} cannot be {str(detail['input'])[:60]!r}. Write {expected}."
