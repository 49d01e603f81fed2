"""Scenario files as people and spreadsheets save them."""

import openpyxl
import pandas as pd
import pytest
from support import read_file

from twowh import InputError
from twowh.inventory.model import TWO_WAREHOUSE
from twowh.reading.header_row import plain_vocabulary
from twowh.reading.table_file import read_table

CODES = ["00123", "NA", "Crème"]
VALUES = {
    "demand_rate": [15000, 1500, 800],
    "defect_fraction": [0.05, 0.125, 0.07],
    "unit_cost": [45.5, 1234.5, 3],
    "credit_days": [21, 14, 7],
}
CLEAN = "code,D,p,c,M\n00123,15000,0.05,45.5,21\nNA,1500,0.125,1234.5,14\nCrème,800,0.07,3,7\n"


@pytest.fixture
def read(tmp_path):
    def axis(content, encoding="utf-8", **options):
        path = tmp_path / "products.csv"
        path.write_bytes(content.encode(encoding))
        return read_file(path, **options).design.axes[0]

    return axis


def assert_is_the_clean_table(axis):
    assert {name: axis.column(name).tolist() for name in axis.names} == VALUES
    assert [column.tolist() for column in axis.own.values()] == [CODES]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_encodings_and_delimiters(read, encoding, delimiter):
    assert_is_the_clean_table(read(CLEAN.replace(",", delimiter).replace("\n", "\r\n"), encoding))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " , "),
        "sep=,\nDemand,,\nPrices, March\n\n" + CLEAN.replace("\n", ",,\n,,,,,,\n"),
        "".join(f",{line}\n" for line in CLEAN.splitlines()),
        CLEAN.replace(
            "D,p,c,M", "DEMAND RATE (units/year),E(p),Unit cost c [$/unit],Credit period (M)"
        ),
        "code;D;p (%);c;M (weeks)\n00123;15.000;5;45,50 €;3\n"
        "NA;1.500;12,5;1.234,50 €;2\nCrème;800;7%;3 €;7 days\n",
        'code,D,p,c,M\n00123,"15,000",5%,$45.50,21\n'
        'NA,"1,500",12.5 %,"$1,234.50",14\nCrème,800,7%,$3,7',
        "code\tD (per month)\tp\tc\tM\n00123\t1 250\t5e-2\t45.5\t21\n"
        "NA\t125\t.125\t1'234.5\t14\nCrème\t800 / year\t0.07\t3\t7\n",
        "".join(f'"{line}"\n' for line in CLEAN.replace("1234.5", '""1,234.5""').splitlines()),
    ],
)
def test_other_ways_to_write_the_same_table(read, content):
    assert_is_the_clean_table(read(content))


def test_xlsx_with_percent_cells_and_data_on_a_later_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Data")
    for row in (
        ["Products"],
        [],
        ["code", "D", "p (%)", "c", "M"],
        *zip([123, *CODES[1:]], *VALUES.values(), strict=True),
    ):
        sheet.append(row)
    sheet["A4"].number_format = "00000"
    for cell in sheet["C"][3:]:
        cell.number_format = "0.0%"
    book.save(tmp_path / "p.xlsx")
    assert_is_the_clean_table(read_file(tmp_path / "p.xlsx").design.axes[0])

    book.copy_worksheet(sheet)
    book.save(tmp_path / "p.xlsx")
    with pytest.raises(InputError, match="'Data', 'Data Copy' all hold scenarios"):
        read_table(tmp_path / "p.xlsx", plain_vocabulary(TWO_WAREHOUSE))
    assert_is_the_clean_table(read_file(tmp_path / "p.xlsx", sheet="Data").design.axes[0])


def test_another_code_page_is_warned_of_or_can_be_named(tmp_path):
    path = tmp_path / "p.csv"
    path.write_text("name,D\nЧай,100\n", "cp1251")
    assert "Windows-1252" in read_table(path, plain_vocabulary(TWO_WAREHOUSE)).notes[0]
    assert read_table(path, plain_vocabulary(TWO_WAREHOUSE), encoding="cp1251").columns[0] == [
        "Чай"
    ]
    with pytest.raises(InputError, match="not an encoding"):
        read_table(path, plain_vocabulary(TWO_WAREHOUSE), encoding="cp\0")


def test_parquet_with_narrow_types(tmp_path):
    table = pd.DataFrame({"code": CODES, **VALUES}).astype(
        {"defect_fraction": "float32", "code": "category"}
    )
    table.to_parquet(tmp_path / "p.parquet")
    assert_is_the_clean_table(read_file(tmp_path / "p.parquet").design.axes[0])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('D,c\n"1,500",4\n', "line 2, column 'D': '1,500' could mean 1500 or 1.5"),
        ("D;c\n1.500;4\n", "line 2, column 'D': '1.500' could mean"),
        ("D,c\n1,4\n\n2,\n", "line 4, column 'c': the value is empty"),
        ("D,c\n1,NaN\n", "line 2, column 'c': 'NaN' is not a number"),
        ("D,p\n1,5\n", "line 2, column 'p': defect_fraction is 5"),
        ("D,Ie\n1,0.1\n1,12\n", "line 3, column 'Ie'"),
        ("D,M\n1,0.055\n", "days or in years"),
        ("D,c\n1,4,5\n", "line 2: 3 cells under 2 headers"),
        ('name,D\n"a,1\nb,2\n', "line 2: a quotation mark is not closed"),
        ('"D,c",,\n"1,4",,\n', "line 1: each line is one cell"),
        ('"D,c"\n"1,4"\n\n"2,x"\n', "line 4, column 'c': 'x' is not a number"),
        ("D,demand rate\n1,1\n", "twice"),
        ("D,name,Name\n1,a,b\n", "twice"),
        ("D (thousands),c\n1,1\n", "'thousands' is not understood"),
        ("name,demnad_rate\na,1\n", "'demnad_rate' may be demand_rate"),
        ("D,price\n1,1\n", "'price' may be unit_cost (c) or selling_price"),
        ("D,le\n1,0.1\n", "'le' may be interest_earned_rate"),
        ("name,D\na,1\nb,2\nTotal,4\n", "line 4: this looks like a row of totals"),
        ("D,c\n", "no rows"),
        ("name,colour\na,red\n", "names a parameter"),
        ("", "names a parameter"),
        ("PK\x03\x04 cut short", "not a sound xlsx"),
        ("PAR1 cut short", "not sound Parquet"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(read, content, words):
    with pytest.raises(InputError, match=r"products\.csv") as caught:
        read(content)
    assert words in str(caught.value)


def test_one_quoted_column_is_not_split_at_its_commas(read):
    axis = read('"Demand, annual"\n"1,500.5"\n"2,000"\n')
    assert axis.column("demand_rate").tolist() == [1500.5, 2000]


def test_a_product_named_like_a_symbol_is_not_the_header(read):
    assert read("name,size,D\nK,S,100\nW,M,200\n").own["name"].tolist() == ["K", "W"]


def test_own_columns_are_carried_along_as_they_were_written(read):
    axis = read(
        "D,price,S,status,lot id,weight\n1,9,XL,active,1.10,2.5\n", own_columns=["price", "s"]
    )
    assert {name: column.item() for name, column in axis.own.items()} == {
        "price": 9,
        "S": "XL",
        "input_status": "active",
        "lot id": "1.10",
        "weight": 2.5,
    }
