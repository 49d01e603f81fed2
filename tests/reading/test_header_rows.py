"""Which rows make up the header, when the first product's row looks like a part of it."""

import pytest

from twowh.inventory.importing.product_table import product_vocabulary
from twowh.inventory.model import TWO_WAREHOUSE
from twowh.reading.table_file import read_table


@pytest.fixture
def read(tmp_path):
    def table(*lines):
        (tmp_path / "p.csv").write_text("\n".join(lines), "utf-8")
        return read_table(tmp_path / "p.csv", product_vocabulary(TWO_WAREHOUSE))

    return table


@pytest.mark.parametrize(
    "lines",
    [
        ("name,M", "short,2 weeks", "long,30"),
        ("SKU,Demand", "Bolt,100 weekly", "Nut,30"),
        ("M", "2 weeks", "4 weeks"),
        ("SKU,Lead time,Annual demand", "Bolt,2 weeks,", "Nut,3 weeks,100"),
        ("Artikel,Groesse,Menge", "Hemd,M,5", "Hose,L,100"),
        ("SKU,Size,Annual demand", "Shirt,M,", "Shoe,12,100"),
        ("SKU,Pack,Annual demand", "P1,each,", "P20,12,100"),
        ("SKU,Annual demand", "P1,New", "P2,100"),
    ],
)
def test_a_first_row_without_plain_figures_is_no_part_of_the_header(read, lines):
    table = read(*lines)
    assert (table.headers, table.row_numbers) == (lines[0].split(","), [2, 3])


@pytest.mark.parametrize(
    ("upper", "lower", "headers"),
    [
        ("Item,Sales", "No.,12 months", ["Item (No.)", "Sales (12 months)"]),
        ("Item,Demand", "No.,per month", ["Item (No.)", "Demand (per month)"]),
        ("Item,Credit period", ",d", ["Item", "Credit period (d)"]),
        ("Item,Monthly demand", ",D", ["Item", "Monthly demand (D)"]),
    ],
)
def test_a_row_of_units_or_symbols_is_joined_to_the_header_and_shown(read, upper, lower, headers):
    table = read(upper, lower, "P1,100", "P2,200")
    assert (table.headers, table.row_numbers) == (headers, [3, 4])
    assert lower.split(",")[1] in table.notes[0]


def test_letters_over_numbers_are_symbols_even_below_a_wider_title(read):
    table = read("Company,Acme,Date,March", "", "Item,D,k", "A,100,2")
    assert table.headers == ["Item", "D", "k"]
