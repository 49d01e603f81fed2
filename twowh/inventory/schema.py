"""The keys that the inventory models add to a study file."""

from pydantic import ConfigDict, Field, SkipValidation

from twowh.study.schema import Number, Range, Section, StudyFile


class HistorySection(Section):
    """A sales history. Whatever is left out is found by the words of its headers."""

    file: str = Field(description="A CSV, TSV, xlsx or Parquet file.")
    product: str | None = Field(default=None, description="The header over each line's product.")
    date: str | None = Field(default=None, description="The header over each line's date.")
    quantity: str | None = Field(default=None, description="The header over the units sold.")
    date_order: str | None = Field(
        default=None, description="day-first or month-first, for dates such as 03/04/2025."
    )
    sheet: str | None = Field(default=None, description="The file's sheet, if in doubt.")
    encoding: str | None = Field(default=None, description="Of the file, such as cp1251.")


class WarehouseSection(Section):
    """One owned warehouse for all the products of the scenario file."""

    capacity: SkipValidation[Number | list[Number] | Range] = Field(
        description="One value, a list or a range. A unit, as in 120 m3, is only a label."
    )
    space_per_unit: Number = Field(default="1", description="A number, a header or a formula.")
    rent_per_year: Number = Field(default="0", description="For all together; inf forbids renting.")
    deliveries: str = Field(
        default="together", description="together, or staggered: each product at its own time."
    )
    confidence: Number = Field(
        default="99%", description="The share of the time in which staggered stock must fit."
    )


class InventoryStudyFile(StudyFile):
    """A twowh study."""

    model_config = ConfigDict(title="StudyFile")
    warehouse: SkipValidation[WarehouseSection | None] = None
    history: SkipValidation[str | HistorySection | None] = Field(
        default=None, description="A file of sales by date and product, which gives the demand."
    )
