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
    """One-at-a-time (OAT) sensitivity analysis: each parameter is changed while the others stay."""

    parameters: Groups | None = Field(
        default=None,
        description="The parameters to change. The default is all. An entry 'ho, hr' changes both "
        "together.",
    )
    changes: Numbers = Field(
        default=["-50%", "-25%", "25%", "50%"],
        description="The changes to try, as percentages of the baseline value.",
    )
    outputs: NameList | None = Field(
        default=None,
        description="The results to analyse. The default is the objective and the decisions.",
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
        default=None, description="Equally likely values. Repeat one to give it more weight."
    )


class Sobol(Section):
    """Monte Carlo analysis of uncertain inputs, with Sobol indices (global sensitivity)."""

    ranges: dict[str, SkipValidation[list[Number] | Drawn]] = _by_parameter(
        "The uncertain inputs. Give each a range [lowest, highest] or a distribution."
    )
    second_order: bool = Field(
        default=False,
        description="Whether to add second-order Sobol indices, for pairs of inputs. It doubles "
        "the work.",
    )
    samples: Number = Field(
        default="4096", description="The base sample size, which must be a power of two."
    )
    seed: Number = Field(default="0", description="The seed of the random draws.")
    reliability: Number = Field(
        default="95%", description="The share of draws in which a robust decision must be allowed."
    )
    outputs: NameList | None = Field(
        default=None,
        description="The results to analyse. The default is the objective and the decisions.",
    )


class TableLayout(Section):
    """A pivot table of the study's results."""

    title: str = ""
    rows: NameList = Field(default=[], description="The inputs that run down the side.")
    columns: NameList = Field(default=[], description="The inputs that run across the top.")
    values: NameList = Field(default=[], description="The results that the cells hold.")
    aggregate: Literal["sum", "mean", "average"] | None = Field(
        default=None, description="How to combine the scenarios that fall in one cell."
    )


class Look(Section):
    """How plots are made for print."""

    size: str = Field(
        default="", description="The width: 'one column', 'two columns', or such as '12 cm'."
    )
    title: Annotated[str, WithJsonSchema({"type": ["string", "boolean"]})] = Field(
        default="", description="The title above the plot. Write 'off' for none."
    )
    formats: NameList = Field(default=[], description="[svg] adds SVG to PNG and PDF.")


class PlotLayout(Look):
    """A plot of the study's own, or changes to one that it gets anyway."""

    kind: str | None = Field(
        default=None,
        description="The kind of plot, such as lines or heatmap. The default is the plot's name.",
    )
    x: str | None = Field(default=None, description="The input on the horizontal axis.")
    y: str | None = Field(default=None, description="The vertical axis of a heatmap or of regions.")
    hue: str | None = Field(
        default=None, description="The input that gets a line for each of its values."
    )
    facet: str | None = Field(
        default=None, description="The input that gets a panel for each of its values."
    )
    values: NameList = Field(default=[], description="The results to plot.")


class StudyFile(Section):
    """A twowh study."""

    title: str = Field(default="", description="The title of the study's report.")
    group: str = Field(
        default="", description="The heading under which the index page lists the study."
    )
    model: str = Field(
        default="",
        description="The model's name, or the path of a Python file with a model of your own.",
    )
    baseline: SkipValidation[str | dict[str, Number]] = _by_parameter(
        "The parameter values to start from: a name from config/baselines/, the path "
        "of a YAML file, or the values themselves."
    )
    set: dict[str, SkipValidation[Number]] = _by_parameter(
        "Changes to the baseline: values, or formulas such as 22% * c."
    )
    grid: dict[str, SkipValidation[Number | list[Number | list[Number]] | Range]] = _by_parameter(
        "A full factorial grid: every combination of these values is solved. A key "
        "such as 'hr, ho' takes rows of values that change together."
    )
    one_at_a_time: SkipValidation[OneAtATime | Literal[True] | None] = None
    sobol: SkipValidation[Sobol | None] = None
    scenarios: str | None = Field(
        default=None,
        description="A CSV, TSV, xlsx or Parquet file with a row for each product or scenario.",
    )
    columns: dict[str, str] = _by_parameter(
        "The header in the scenario file to read for each parameter, or for a name "
        "that your formulas use."
    )
    options: dict[str, SkipValidation[dict[str, Number] | None]] = Field(
        default={},
        description="Named alternatives to choose the best of, such as suppliers' offers or "
        "all-units quantity discounts. Each lists its changes, as 'set' does.",
    )
    alternatives_by: NameList = Field(
        default=[],
        description="Rows of the scenario file with the same value in this column are "
        "alternatives, and the best is chosen.",
    )
    sheet: str | None = Field(
        default=None, description="The sheet to read, if the scenario file has several."
    )
    encoding: str | None = Field(
        default=None, description="The text encoding of the scenario file, such as cp1251."
    )
    own_columns: NameList = Field(
        default=[],
        description="Columns to carry along unread, although their headers look like parameters.",
    )
    published: str | None = Field(
        default=None, description="A file of published figures to compare the results with."
    )
    within: Number = Field(
        default="0.1%",
        description="How much worse than the optimum a near-best decision may be, as in 1% or "
        "$500.",
    )
    currency: str = Field(
        default="", description="The label for money, such as € or CHF. Nothing is converted."
    )
    decimals: dict[str, Number] = Field(
        default={},
        description="The number of decimal places that tables show, for each input or result "
        "named.",
    )
    headings: Literal["words", "symbols"] = Field(
        default="words",
        description="With 'symbols', columns are headed by symbols as in a journal, with a key "
        "below.",
    )
    figures: SkipValidation[Look | None] = None
    tables: dict[str, SkipValidation[TableLayout]] = Field(
        default={}, description="Extra tables, by name."
    )
    plots: dict[str, SkipValidation[PlotLayout | Literal["off", False]]] = Field(
        default={}, description="Plots to add or change, by name. Write 'off' to drop one."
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
