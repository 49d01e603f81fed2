"""Every line of a file ends as a scenario, in a note or in an error, and no number changes."""

import csv
import io
import random
import re
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from support import read_file

from twowh import InputError
from twowh.reading.xlsx_file import Workbook


def columns(study, *names):
    rows = study.rows(0, study.size)
    return [rows[name].tolist() for name in names]


@pytest.fixture
def read(tmp_path):
    def study(content, **keys):
        (tmp_path / "p.csv").write_text(content, "utf-8")
        return read_file(tmp_path / "p.csv", **keys)

    return study


HEAD = "sku,demand_rate,unit_cost\n"


@pytest.mark.parametrize(
    ("content", "demands", "noted"),
    [
        ("Stock review,,\n" + HEAD + "A,5,4\n,,\nSummary,,\n", [5], ["line 1", "line 5"]),
        (
            HEAD + "A,12,4\nB,3,4\nSubtotal,15,8\nC,5,4\nTotal (3 items),20,12\n",
            [12, 3, 5],
            ["4, 6"],
        ),
        (HEAD + "Dairy total,15,4\nA,12,4\nB,3,4\n", [12, 3], ["line 2"]),
        (HEAD + "A,12,4\nB,4,4\n,16,8\nAverage,8,4\n", [12, 4], ["lines 4, 5"]),
        (HEAD + "A,12,4\nTotal Care,12,4\nDim sum,7,4\n", [12, 12, 7], []),
        (HEAD + "A,1,4\nB,2,4\nC,4,4\nRazem,7,12\n", [1, 2, 4, 7], ["Line 5"]),
        ("demand_rate,unit_cost\n1,4\n2,5\n3,9\n8,4\n", [1, 2, 3, 8], ["Line 4"]),
        (HEAD + "A,1.2E+03,4\nB,1\u202f000,4\nTotal,2200,8\n", [1200, 1000], ["line 4"]),
        ("Monthly,\nDemand,unit_cost\n100,4\n", [1200], ["line 1"]),
        (HEAD + "A,1,4\n" + HEAD + "B,2,4\n", [1, 2], ["line 3"]),
        ("demand_rate,sku\n5,A\nSource: the ERP,\n", [5], ["line 3"]),
        (",Monthly,Per order\nsku,Demand,Order cost\nA,100,50\n", [1200], ["line 1"]),
        ("sku,demand_rate,order_cost\n,units a month,$\nA,100,50\n", [1200], ["line 2"]),
        (",Demand,Demand\nsku,Std dev,Weekly\nA,3,7\n", [365], ["line 2"]),
        ("sku,demand_rate,note\nA,5\nB,6,fragile\n", [5, 6], ["line 2"]),
        ("sku,demand_rate,lead\nA,5,7,\nB,6,7,\n", [5, 6], []),
        ('sku,address,demand_rate\n1,"12 High St,\nTown",5\n2,Pipe 3",6\n', [5, 6], []),
        (HEAD + "A,5,4\nB,0,\n", [5, 0], []),
    ],
)
def test_lines_that_are_no_scenarios_are_named(read, content, demands, noted):
    study = read(content)
    assert columns(study, "demand_rate") == [demands]
    assert [line for line in noted if line not in " ".join(study.notes)] == []


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('sku,by,demand_rate\nA,North,1\nB,",2\nC,",9\n', "line 3: a quotation mark"),
        ('sku,name,demand_rate\nA,"Long bolt,1\nB,Pipe 3",9\n', "line 2: a quotation mark"),
        ("sku,demand_rate,unit_cost,note\nA,1,200,40,\nB,900,41,\n", "line 2: this line has more"),
        ("sku,demand_rate,unit_cost,note\nA,1,200,40,\n", "line 2: this line has more"),
        ("sku,demand_rate,unit_cost,lead\nA,1200,40,7\nB,41,7\n", "line 3: this line has fewer"),
        ("sku\tdemand_rate\nA\t1.200\n", "could mean 1200 or 1.2"),
        ("sku,demand_rate\nA,1.200\n", "could mean 1200 or 1.2"),
        ("sku,Demand\n,in thousands\nA,12\n", "is not understood"),
        ("sku,Demand (2024-2025)\nA,12\n", "is not understood"),
        (HEAD + "A,5-,4\n", "not a unit"),
        (HEAD + "A,n/a,4\nB,2,4\nTotal,9,8\n", "line 2, column 'demand_rate'"),
        (HEAD + "A,-5,4\n", "line 2, column 'demand_rate'"),
    ],
)
def test_a_line_that_may_be_misread_is_refused(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


def workbook(path, *rows, formats=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, code in dict(formats).items():
        book.active[cell].number_format = code
    book.save(path)
    return book


def test_xlsx_cells_mean_what_they_show(tmp_path):
    formats = {"A2": '#,##0" /month"', "B2": '0" weeks"', "C2": '0.0"%"', "D2": "#,##0.00_%"}
    formats |= {"E2": '#,##0,"k"', "F2": "[$€-407] 0.00", "G2": "yyyy-mm-dd", "H2": '0 "kg"'}
    headers = [
        "Demand",
        "Credit period",
        "Defect fraction",
        "unit_cost",
        "order_cost",
        "fee",
        "on",
        "w",
    ]
    workbook(tmp_path / "p.xlsx", headers, [100, 4, 0.5, 40, 2000, 3.5, 45658, 9], formats=formats)
    names = (
        "demand_rate",
        "credit_days",
        "defect_fraction",
        "unit_cost",
        "order_cost",
        "fee",
        "on",
    )
    study = read_file(tmp_path / "p.xlsx")
    assert columns(study, *names) == [[1200], [28], [0.005], [40], [2000], [3.5], ["2025-01-01"]]
    assert "periods in its cells" in study.sources["demand_rate"]


def test_xlsx_with_merged_headers_hidden_rows_and_strict_xml(tmp_path):
    path = tmp_path / "p.xlsx"
    book = workbook(
        path,
        ["sku", "Demand_x000D_\n(per month)", "Money"],
        [None, None, "Order cost", "Unit cost"],
        ["A_x000D_\nB", 100, 50, 40],
        ["C", 5, 50, 40],
    )
    for cells in ("A1:A2", "B1:B2", "C1:D1"):
        book.active.merge_cells(cells)
    book.active.row_dimensions[4].hidden = True
    book.save(path)
    with zipfile.ZipFile(path) as plain, zipfile.ZipFile(tmp_path / "s.xlsx", "w") as strict:
        for name in plain.namelist():
            strict.writestr(
                name,
                re.sub(
                    rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006",
                    rb"purl.oclc.org/ooxml/\1",
                    plain.read(name),
                ),
            )
    for file in (path, tmp_path / "s.xlsx"):
        study = read_file(file)
        assert columns(study, "sku", "demand_rate", "unit_cost") == [
            ["A\nB", "C"],
            [1200, 60],
            [40, 40],
        ]
        assert "Hidden in the workbook, and read like the others: row 4" in " ".join(study.notes)


def test_xlsx_formulas_that_were_never_calculated(tmp_path):
    path = tmp_path / "p.xlsx"
    workbook(path, ["demand_rate", "unit_cost"], [100, 4], ["=A2*2", "=B2"])
    with pytest.raises(InputError, match=r"row 3.*recalculate it and save it"):
        read_file(path)

    def write(header, *result):
        with xlsxwriter.Workbook(path) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["demand_rate", header])
            sheet.write(1, 0, 100)
            sheet.write_formula(1, 1, "=A2/4", None, *result)
        return path

    with pytest.raises(InputError, match=r"row 2, column 'unit_cost'.*never calculated"):
        read_file(write("unit_cost"))
    assert columns(read_file(write("unit_cost", 25)), "unit_cost") == [[25]]
    assert columns(read_file(write("quarter")), "quarter") == [[""]]


def test_a_workbook_is_parsed_once_a_run_and_again_when_it_changes(project, monkeypatch):
    parses, parse = [], Workbook.sheet
    monkeypatch.setattr(Workbook, "sheet", lambda *args: parses.append(args[2:]) or parse(*args))
    project.write("s", "baseline: example_1a\nscenarios: p.xlsx\n")
    for runs, demand in enumerate((100, 200), start=1):
        workbook(project.file("p.xlsx"), ["sku", "demand_rate"], ["A", demand])
        project.jobs("s")
        assert (parses.count(()), list(project.rows("s")["demand_rate"])) == (runs, [demand])
    # Snakemake's own process parses first, and leaves that for the jobs.
    workbook(project.file("p.xlsx"), ["sku", "demand_rate"], ["A", 300])
    project.snakemake("--list-rules")
    project.jobs("s", "results")
    assert (parses.count(()), list(project.rows("s")["demand_rate"])) == (2, [300])


def test_parquet_keeps_columns_that_lie_outside_its_data(tmp_path):
    code = pd.array([2**62 + 1, None, 5], "Int64")
    table = pd.DataFrame({"code": code, "demand_rate": 900, "credit_days": [10, 20, 30]})
    table.to_parquet(tmp_path / "parts", partition_cols=["credit_days"])
    table.drop(columns="credit_days").set_axis(
        pd.RangeIndex(10, 40, 10, name="credit_days")
    ).to_parquet(tmp_path / "indexed.parquet")
    for name in ("parts", "indexed.parquet"):
        found = columns(read_file(tmp_path / name), "credit_days", "code")
        assert found == [[10, 20, 30], [str(2**62 + 1), "", "5"]]
    (tmp_path / "uneven").mkdir()
    table[["demand_rate"]].to_parquet(tmp_path / "uneven/a.parquet")
    table.to_parquet(tmp_path / "uneven/b.parquet")
    with pytest.raises(InputError, match="row 1, column 'credit_days': the value is empty"):
        read_file(tmp_path / "uneven")


DEMAND_HEADERS = {"demand_rate": 1, "Annual Demand (units)": 1, "avg_monthly_usage": 12}
DEMAND_HEADERS |= {"Demand (per quarter)": 4, "Demand (last 6 months)": 2}


def dressed_table(chance):
    """A table's rows of text, and the products that they stand for."""
    products = [
        (
            f"P{row}",
            12 * chance.randint(1, 4000),
            chance.randint(100, 300_000) / 100,
            chance.randint(10, 35),
        )
        for row in range(chance.randint(1, 6))
    ]
    mark, group = chance.choice([(".", ""), (".", ","), (",", ""), (",", "."), (",", " ")])
    sign = chance.choice(["{}", "${}", "{} €"])

    def number(value, places):
        return f"{value:,.{places}f}".translate({ord(","): group, ord("."): mark})

    header, per_year = chance.choice(list(DEMAND_HEADERS.items()))
    holding = chance.choice(
        [
            ("Holding cost (% of cost)", lambda p: str(p[3])),
            ("annual_holding_rate", lambda p: number(p[3] / 100, 2)),
            ("Carrying cost", lambda p: f"{p[3]}%"),
        ]
    )
    table = [
        (header, lambda p: number(p[1] / per_year, 0)),
        (chance.choice(["unit_cost", "Unit_Cost_EUR"]), lambda p: sign.format(number(p[2], 2))),
        holding,
        *chance.sample(
            [
                ("Demand std dev", lambda p: str(chance.randint(1, 400))),
                ("Lead time", lambda p: chance.choice(["", "7", "140"])),
                ("Note", lambda p: chance.choice(["", "Bolt, long", 'Pipe 3"', "two\nlines"])),
            ],
            chance.randint(0, 3),
        ),
    ]
    chance.shuffle(table)
    rows = [["SKU", *(name for name, _ in table)]]
    rows += [[p[0], *(write(p) for _, write in table)] for p in products]
    width, at = len(rows[0]), rows[0].index(header)
    if chance.random() < 0.3:
        total = number(sum(p[1] for p in products) / per_year, 0)
        rows.append(["Total", *[""] * (at - 1), total, *[""] * (width - at - 1)])
    if chance.random() < 0.3:
        rows += [[""] * width, ["Printed by the ERP", *[""] * (width - 1)]]
    if chance.random() < 0.3 and header == "avg_monthly_usage":
        rows[0][at] = "Demand"
        rows.insert(chance.randint(0, 1), [*[""] * at, "per month", *[""] * (width - at - 1)])
    if chance.random() < 0.3:
        rows = [["Stock list"], [], *rows]
    return rows, products


def as_text(chance, rows, damaged):
    delimiter, text = chance.choice(",;\t"), io.StringIO()
    data = [at for at, row in enumerate(rows) if row and re.fullmatch(r"P\d", row[0])]
    damage = chance.choice(["lost cell", "no quotes", "stray quotes"]) if damaged else None
    if damage == "lost cell":
        row = rows[chance.choice(data)]
        del row[chance.randrange(1, len(row))]
    marked = chance.sample(data, min(len(data), chance.randint(1, 2))) if damaged else []
    column = chance.randrange(len(rows[data[0]]) - 1)
    for at, row in enumerate(rows):
        if damage == "stray quotes" and at in marked:
            cell = f'"{row[column]}' if at == min(marked) else f'{row[column]}"'
            text.write(delimiter.join([*row[:column], cell, *row[column + 1 :]]) + "\n")
        elif damage == "no quotes" and at in marked:
            text.write(delimiter.join(row) + "\n")
        else:
            csv.writer(text, delimiter=delimiter, lineterminator="\n").writerow(row)
    return text.getvalue()


@pytest.mark.system
def test_a_dressed_or_damaged_table_gives_its_own_numbers_or_a_refusal(tmp_path):
    outcomes = []
    for seed in range(600):
        chance, damaged = random.Random(seed), seed % 2
        rows, products = dressed_table(chance)
        path = tmp_path / "p.dat"
        if seed % 10 == 0:
            workbook(path, *rows)
        else:
            path.write_text(as_text(chance, rows, damaged), chance.choice(["utf-8-sig", "utf-16"]))
        try:
            study = read_file(path, "plain", set={"k": 50})
        except InputError:
            outcomes.append((damaged, "refused"))
            continue
        outcomes.append((damaged, "read"))
        found = columns(study, "demand_rate", "unit_cost", "owned_holding_cost")
        wanted = [
            (demand, cost, pytest.approx(cost * rate / 100)) for _, demand, cost, rate in products
        ]
        assert list(zip(*found, strict=True)) == wanted, (seed, rows)
    assert outcomes.count((0, "read")) > 290
    assert outcomes.count((1, "refused")) > 150


@pytest.mark.parametrize(
    ("header", "number", "code", "text"),
    [
        ("Order cost", 1.5, '"$"0.0"k"', "$1.5k"),
        ("Order cost", 1.5, '0.0" Mio €"', "1.5 Mio €"),
        ("Order cost", 2, '"TEUR "0', "TEUR 2"),
        ("Order cost", 2000, "#,##0,", "unclear"),
        ("Order cost", 2000, '[>=1000]0.0,"k";0', "2000"),
        ("Order cost", 0.5, '[<1]0.0"¢";"$"0', "0.5¢"),
        ("Order cost", 5, '[<1]0.0"¢";"$"0', "$5"),
        ("Order cost", 5, ";;;", ""),
        ("Order cost", 25, '_("$"* #,##0.00_);_("$"* \\(#,##0.00\\);_("$"* "-"??_);_(@_)', "$25"),
        ("Order cost", 25, "#,##0.00\\ [$лв.-402]", "25"),
        ("Order cost", 25.5, "# ??/16", "25.5"),
        ("Order cost", 25, "0.00E+00", "25"),
        ("Payment terms (days)", 6, '0" Wochen"', "6 Wochen"),
        ("Payment terms (days)", 6, '0" weeks"', "6 weeks"),
        ("Defect rate", 5, '0"‰"', "5‰"),
        ("Annual demand", 90, '0" kg"', "90 kg"),
        ("Unit cost", 48, '0" per case"', "48 per case"),
    ],
)
def test_a_formatted_number_is_read_as_its_text_is(tmp_path, header, number, code, text):
    outcomes = []
    for cell, formats in ((number, {"C2": code}), (text, {})):
        rows = ["sku", "ho", header], ["A", 4, cell]
        workbook(tmp_path / "p.xlsx", *rows, formats=formats)
        try:
            study = read_file(tmp_path / "p.xlsx")
        except InputError:
            outcomes.append("no number")
        else:
            is_read = header not in study.unused_columns
            outcomes.append(study.design.axes[0].rows.tolist() if is_read else "no number")
    assert outcomes[0] == outcomes[1]


def test_a_merged_cell_fills_its_range_but_makes_no_rows(tmp_path):
    book = workbook(
        tmp_path / "p.xlsx",
        ["Zone", "sku", "demand_rate", "ho", "hr", "order_multiple"],
        ["Chilled goods"],
        ["cold", "A", 100, 3, None, 12],
        [None, "B", 200, 4, 5, None],
        ["dry", "C", 300, 1, 2, 6],
    )
    for cells in ("A2:F2", "A3:A4", "D3:E3", "F3:F4", *(f"{c}5:{c}6" for c in "ABCDEF")):
        book.active.merge_cells(cells)
    book.save(tmp_path / "p.xlsx")
    study = read_file(tmp_path / "p.xlsx")
    assert columns(study, "Zone", "rented_holding_cost", "order_multiple") == [
        ["cold", "cold", "dry"],
        [3, 5, 2],
        [12, 12, 6],
    ]
    assert "Chilled goods" in " ".join(study.notes)


@pytest.mark.parametrize(
    ("name", "part"), [("p.ods", "content.xml"), ("p.xlsb", "xl/workbook.bin")]
)
def test_other_workbooks_are_to_be_saved_as_xlsx(tmp_path, name, part):
    with zipfile.ZipFile(tmp_path / name, "w") as archive:
        archive.writestr(part, "")
    with pytest.raises(InputError, match=r"Save it as \.xlsx"):
        read_file(tmp_path / name)


@pytest.mark.parametrize(
    ("cells", "costs"),
    [
        (["1.125", "2"], [1.125, 2]),
        (["$1.125", "$2.5"], [1.125, 2.5]),
        (["1.125", "850"], None),
        (["16.000", "3"], None),
        (["1.125 €", "2 €"], None),
    ],
)
def test_a_point_before_three_digits_of_money(read, cells, costs):
    content = HEAD + "".join(f"P{row},5,{cell}\n" for row, cell in enumerate(cells))
    if costs:
        assert columns(read(content), "unit_cost") == [costs]
    else:
        with pytest.raises(InputError, match="could mean"):
            read(content)


def test_credit_terms_in_words(read):
    terms = {"COD": 0, "Due on receipt": 0, "prepaid": 0, "EOM": 15, "60 days EOM": 75}
    terms |= {"30 days net": 30, "Net 30 E.O.M.": 45}
    study = read("sku,Terms\n" + "".join(f"P{days},{text}\n" for text, days in terms.items()))
    assert columns(study, "credit_days") == [list(terms.values())]
    assert "'60 days EOM' was taken as 75 days" in " ".join(study.notes)
    with pytest.raises(
        InputError, match="line 3, column 'Terms': 'as agreed' is not a number, nor"
    ):
        read("sku,Terms\nA,net 30\nB,as agreed\n")


def test_a_csv_that_we_write_can_be_read_back(project):
    names = ["a\rb", 'say "x",\n1,2', "c\0", "\r"]
    pd.DataFrame({"sku": names, "D": [100, 200, 300, 400]}).to_parquet(project.file("p.parquet"))
    project.write("s", "baseline: example_1a\nscenarios: p.parquet\n")
    written = project.jobs("s", "tables") / "tables/main.csv"
    project.twowh("solve", "example_1a", project.file("p.parquet"), "-o", "out.csv")
    for path in (written, project.root / "out.csv"):
        assert pd.read_csv(path)["sku"].tolist()[:2] == names[:2]
        assert columns(read_file(path), "demand_rate") == [[100, 200, 300, 400]]
