"""The shape of a study file, which gives both its checks and its JSON Schema.

Start at `StudyFile`, whose fields are the file's top-level keys. The docstrings and descriptions of
these classes are published in the schema, where users see them in their editors.

`section` validates one mapping at a time. A field marked `SkipValidation` is checked later by the
code that reads it, so that one fault does not hide the others. Numbers stay text here.
"""

import json
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SkipValidation,
    ValidationError,
    WithJsonSchema,
)

from twowh.errors import did_you_mean
from twowh.models.protocol import Model
from twowh.reading.yaml_file import Document, Where

Number = Annotated[str, WithJsonSchema({"type": ["number", "string"]})]
"""A number, which is still text here. What it means depends on its parameter."""


def _listed(value: Any) -> Any:
    """Split a text such as 'a, b' into a list, and leave any other value alone."""
    return [part.strip() for part in value.split(",")] if isinstance(value, str) else value


def _grouped(value: Any) -> Any:
    """Turn [a, b] inside a list into 'a, b', which means the same."""
    if not isinstance(value, list):
        return _listed(value)
    return [", ".join(map(str, item)) if isinstance(item, list) else item for item in value]


_BY_PARAMETER = "keys are parameters"


def _by_parameter(description: str) -> Any:
    """A field whose keys are parameters. `json_schema` lists them, for editors to complete."""
    return Field(default={}, description=description, json_schema_extra={_BY_PARAMETER: True})


NameList = Annotated[list[str], BeforeValidator(_listed, json_schema_input_type=list[str] | str)]
Groups = Annotated[
    list[str], BeforeValidator(_grouped, json_schema_input_type=list[str | list[str]] | str)
]
Numbers = Annotated[
    list[Number],
    BeforeValidator(
        lambda value: [value] if isinstance(value, str) else value,
        json_schema_input_type=list[Number] | Number,
    ),
]


class Section(BaseModel):
    """A mapping in a study file. It refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class Range(Section):
    """Evenly spaced values, both ends included. Give either step or count."""

    start: Number = Field(alias="from")
    to: Number
    step: Number | None = None
    count: Number | None = None
    scale: Literal["linear", "log"] = "linear"


class OneAtATime(Section):
    """Each parameter moved from the baseline while the others stay."""

    parameters: Groups | None = Field(
        default=None, description="All of them if left out. An entry 'ho, hr' moves both together."
    )
    changes: Numbers = ["-50%", "-25%", "25%", "50%"]
    outputs: NameList | None = Field(
        default=None, description="The objective and the decisions if left out."
    )


class Moments(Section):
    """The mean and spread of the value itself, before it is cut off at its valid range."""

    mean: Number
    sd: Number


class Ends(Section):
    """A uniform distribution."""

    low: Number
    high: Number


class Triangle(Section):
    """A triangular distribution."""

    low: Number
    mode: Number
    high: Number


class Drawn(Section):
    """A distribution. Give one key."""

    uniform: SkipValidation[Ends | None] = None
    normal: SkipValidation[Moments | None] = None
    lognormal: SkipValidation[Moments | None] = None
    triangular: SkipValidation[Triangle | None] = None
    loguniform: SkipValidation[Ends | None] = None
    values: SkipValidation[list[Number] | None] = Field(
        default=None, description="Each as likely as the others; repeat one to weight it."
    )


class Sobol(Section):
    """Uncertain inputs: sensitivity indices, chances and a robust decision."""

    ranges: dict[str, SkipValidation[list[Number] | Drawn]] = _by_parameter(
        "For each, [lowest, highest] or a distribution."
    )
    second_order: bool = Field(default=False, description="Indices for pairs, at twice the cost.")
    samples: Number = Field(default="4096", description="A power of two.")
    seed: Number = "0"
    reliability: Number = Field(
        default="95%", description="The share of draws in which a robust decision must be allowed."
    )
    outputs: NameList | None = Field(
        default=None, description="The objective and the decisions if left out."
    )


class TableLayout(Section):
    """A table of the study's own."""

    title: str = ""
    rows: NameList = Field(default=[], description="Inputs down the side.")
    columns: NameList = Field(default=[], description="Inputs across the top.")
    values: NameList = Field(default=[], description="What the cells hold.")
    aggregate: Literal["sum", "mean", "average"] | None = Field(
        default=None, description="What to do over the axes that the table leaves out."
    )


class Look(Section):
    """How plots are made for print."""

    size: str = Field(
        default="", description="The width: 'one column', 'two columns', or such as '12 cm'."
    )
    title: Annotated[str, WithJsonSchema({"type": ["string", "boolean"]})] = Field(
        default="", description="'off' for none."
    )
    formats: NameList = Field(default=[], description="[svg] adds SVG to PNG and PDF.")


class PlotLayout(Look):
    """A plot of the study's own, or changes to one that it gets anyway."""

    kind: str | None = Field(default=None, description="The plot's name if left out.")
    x: str | None = None
    y: str | None = Field(default=None, description="The vertical axis of a heatmap or of regions.")
    hue: str | None = Field(default=None, description="A line for each of its values.")
    facet: str | None = Field(default=None, description="A panel for each of its values.")
    values: NameList = Field(default=[], description="Results or decision figures.")


class StudyFile(Section):
    """A twowh study."""

    title: str = ""
    group: str = Field(default="", description="Its heading on the index.")
    model: str = Field(default="", description="Its name, or the path of a Python file.")
    baseline: SkipValidation[str | dict[str, Number]] = _by_parameter(
        "A name from config/baselines/, the path of a YAML file, or the parameters themselves."
    )
    set: dict[str, SkipValidation[Number]] = _by_parameter(
        "Changes to the baseline: values, or formulas such as 22% * c."
    )
    grid: dict[str, SkipValidation[Number | list[Number | list[Number]] | Range]] = _by_parameter(
        "Axes to multiply. A key such as 'hr, ho' takes rows of values that move together."
    )
    one_at_a_time: SkipValidation[OneAtATime | Literal[True] | None] = None
    sobol: SkipValidation[Sobol | None] = None
    scenarios: str | None = Field(default=None, description="A CSV, TSV, xlsx or Parquet file.")
    columns: dict[str, str] = _by_parameter(
        "For a parameter, or a name of your own for formulas: its header in the scenario file."
    )
    options: dict[str, SkipValidation[dict[str, Number] | None]] = Field(
        default={}, description="Alternatives to choose among, by name: each is changes, as in set."
    )
    alternatives_by: NameList = Field(
        default=[],
        description="Rows of the scenario file that agree in this column are alternatives.",
    )
    sheet: str | None = Field(
        default=None, description="The sheet of the scenario file, if in doubt."
    )
    encoding: str | None = Field(default=None, description="Of the scenario file, such as cp1251.")
    own_columns: NameList = Field(default=[], description="Columns that only look like parameters.")
    published: str | None = Field(default=None, description="A table of figures to compare with.")
    within: Number = Field(
        default="0.1%", description="What a near-best decision may give up: 1% or $500."
    )
    currency: str = Field(default="", description="What to label money with, such as € or CHF.")
    decimals: dict[str, Number] = Field(
        default={}, description="For an input or a result: its digits after the point in tables."
    )
    headings: Literal["words", "symbols"] = Field(
        default="words", description="With symbols, tables have a journal's look, and a key below."
    )
    figures: SkipValidation[Look | None] = None
    tables: dict[str, SkipValidation[TableLayout]] = Field(
        default={}, description="Extra tables, by name."
    )
    plots: dict[str, SkipValidation[PlotLayout | Literal["off", False]]] = Field(
        default={}, description="Extra or replaced plots, by name; 'off' drops one."
    )


def json_schema(study_file: type[StudyFile], model: Model) -> str:
    """Return the JSON Schema of a model's study files, as JSON text.

    Wherever keys are parameters, it lists the model's own, so that editors can complete them.
    `study_file` is `StudyFile`, or the model's subclass of it.
    """
    schema = study_file.model_json_schema()
    for shape in (schema, *schema["$defs"].values()):
        for field in shape["properties"].values():
            if field.pop(_BY_PARAMETER, False):
                for form in field.get("anyOf", [field]):
                    _offer_parameters(form, model)
    return json.dumps(schema, indent=1, ensure_ascii=False) + "\n"


def _offer_parameters(form: dict[str, Any], model: Model) -> None:
    """Add every spelling of each parameter to the schema of a mapping, in place."""
    if "additionalProperties" in form:
        form["properties"] = {
            key: {**form["additionalProperties"], "description": f"{p.label}: {p.valid_range}"}
            for p in model.parameters.values()
            for key in filter(None, (p.name, p.symbol, *p.aliases))
        }


Shape = TypeVar("Shape", bound=Section)
_EXPECTED = {
    "string_type": "a single value",
    "list_type": "a list such as [a, b]",
    "dict_type": "'key: value' pairs",
    **dict.fromkeys(("bool_parsing", "bool_type"), "true or false"),
}
"""What to tell the user to write, by pydantic's type of error."""


def section(
    shape: type[Shape], data: Any, document: Document, where: Where, model: Model | None = None
) -> Shape | None:
    """Validate one mapping of a study file, and record its faults in the document.

    Keys may be in any letter case, with spaces or hyphens for underscores. Faulty keys are left
    out, so that checking can go on with their defaults.

    Args:
        shape: The class that describes the mapping.
        data: The mapping as read from YAML. An empty value counts as a mapping without keys.
        document: The study file, which collects the problems.
        where: The path of keys that leads to the mapping.
        model: If given, a stray key that is one of its parameters is told where it belongs.

    Returns:
        The section, or None if `data` is no mapping, or a required key is missing or faulty.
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
    """Word one of pydantic's errors as a message that says what to change."""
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
