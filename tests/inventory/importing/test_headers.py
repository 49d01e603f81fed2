"""What headers are taken for, what is asked about, and that the proposed lines work."""

import re
import shlex

import pytest
import yaml
from support import read_file

from twowh import InputError
from twowh.cli.solve import read_request

EOQ = {"D": 1200, "k": 50, "ho": 2}


@pytest.fixture
def read(tmp_path):
    def first_row(content, baseline="plain", **keys):
        (tmp_path / "p.csv").write_text(content, "utf-8")
        study = read_file(tmp_path / "p.csv", baseline, **keys)
        return {name: column[0] for name, column in study.rows(0, 1).items()}, study

    return first_row


@pytest.mark.parametrize(
    ("header", "cell", "name", "value"),
    [
        ("Annual_Demand_Units", "1200", "demand_rate", 1200),
        ("ANNUALDEMAND", "1200", "demand_rate", 1200),
        ("avg weekly demand", "7", "demand_rate", 365),
        ("AvgMonthlyUsage", "100", "demand_rate", 1200),
        ("Units sold per quarter", "300", "demand_rate", 1200),
        ("Avg daily demand (last 90 days)", "2", "demand_rate", 730),
        ("Demand (last 90 days)", "900", "demand_rate", 3650),
        ("Demand (12 months)", "1200", "demand_rate", 1200),
        ("Demand (units/mth)", "100", "demand_rate", 1200),
        ("Demand (widgets)", "100", "demand_rate", 100),
        ("Demand (kg per fortnight)", "14", "demand_rate", 365),
        ("Ordering Cost/Order ($)", "25", "order_cost", 25),
        ("Set-up cost (S)", "25", "order_cost", 25),
        ("Unit_Cost_EUR", "12.5", "unit_cost", 12.5),
        ("Unit cost (supplier)", "12.5", "unit_cost", 12.5),
        ("Purchase price", "€12.50", "unit_cost", 12.5),
        ("Purchase price", '"45,- €"', "unit_cost", 45),
        ("retail_price", "90", "selling_price", 90),
        ("Holding Cost/Unit/Yr ($)", "2", "owned_holding_cost", 2),
        ("Storage cost per unit per month", "0.25", "owned_holding_cost", 3),
        ("Holding cost (% of cost)", "22", "owned_holding_cost", 9.9),
        ("Holding cost (% per month)", "0.5", "owned_holding_cost", 2.7),
        ("annual_holding_rate", "0.22", "owned_holding_cost", 9.9),
        ("Holding_Cost_Pct", "0.2", "owned_holding_cost", 9),
        ("Holding cost", "20%", "owned_holding_cost", 9),
        ("Carrying rate", "$2", "owned_holding_cost", 2),
        ("Spoilage (% per month)", "6", "owned_decay_rate", 0.72),
        ("Defect rate (%)", "0.5", "defect_fraction", 0.005),
        ("Payment terms (days)", "45", "credit_days", 45),
        ("Current order qty", "500", "current_order_quantity", 500),
    ],
)
def test_an_unmistakable_header_is_taken_and_converted(read, header, cell, name, value):
    row, study = read(f"sku,{header}\nA,{cell}\n", "example_1a")
    assert row[name] == value
    assert study.unused_columns == ("sku",)
    assert name == "current_order_quantity" or repr(header) in study.sources[name]


@pytest.mark.parametrize(
    "header",
    [
        *("demand_std", "Demand (std dev)", "Weekly demand SD", "Max daily demand"),
        *("Lead time demand", "Days of demand", "Stock on hand", "Safety stock", "Reorder point"),
        *("Total cost", "Total holding cost", "Annual ordering cost", "cost_std", "Order value"),
        *("Annual sales ($)", "Annual usage value", "Orders per year", "order_count", "MOQ"),
        *("Freight cost", "Stockout cost", "Shelf life (days)", "Credit limit"),
    ],
)
def test_another_figure_is_never_taken_for_the_one_it_mentions(read, header):
    row, study = read(f"sku,credit_days,{header}\nA,30,7\n", "example_1a")
    assert [name for name, source in study.sources.items() if "column" in source] == ["credit_days"]
    assert row[header] == 7


MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"


@pytest.mark.parametrize(
    ("content", "given", "wanted"),
    [
        (f"Item,{MONTHS}\nA{',100' * 12}\n", "k ho", {"demand_rate": 1200}),
        ("Item,2025-01,2025-02,2025-03\nA,90,100,110\n", "k ho", {"demand_rate": 1200}),
        ("Item,Week 1,Week 2,Week 3,Week 4\nA,9,11,8,12\n", "k ho", {"demand_rate": 520}),
        ("Item,Q1 demand,Q2 demand,Q3 demand,Q4 demand\nA,1,2,3,4\n", "k ho", {"demand_rate": 10}),
        (
            "Artikel;Monatsbedarf;Bestellkosten;Einstandspreis;Lagerkostensatz\nA;100;50;40,00;20%\n",
            "",
            {"demand_rate": 1200, "order_cost": 50, "owned_holding_cost": 8},
        ),
        (
            "Producto,Demanda anual,Coste de pedido,Coste de almacenamiento\nA,1200,50,2\n",
            "",
            {"demand_rate": 1200, "order_cost": 50, "owned_holding_cost": 2},
        ),
        ("sku,01/02/2025,08/02/2025,15/02/2025\nA,1,2,3\n", "k ho", {"demand_rate": 104}),
        ("Item,2025-01,2025-04,2025-07\nA,90,100,110\n", "k ho", {"demand_rate": 400}),
        ("Item,2025-01-06,2025-01-13,2025-01-20\nA,9,10,11\n", "k ho", {"demand_rate": 520}),
        ("Art;Einkaufspreis;Preis\nA;6;9\n", "D k ho", {"unit_cost": 6, "selling_price": 9}),
        ("sku,Cost per box,Pcs / box\nA,120,24\n", "D k ho", {"unit_cost": 5}),
        ("sku,Unit cost,Per\nA,35,100\nB,2,1\n", "D k ho", {"unit_cost": 0.35}),
        ("sku,c,min_order_quantity (€)\nA,5,200\n", "D k ho", {"min_order_quantity": 40}),
        ("sku,unit_cost,Holding rate\nA,40,22\n", "D k", {"owned_holding_cost": 8.8}),
    ],
    ids=lambda value: str(value)[:40],
)
def test_lines_that_the_file_proves_can_be_pasted(read, project, tmp_path, content, given, wanted):
    with pytest.raises(InputError) as caught:
        read(content, set={name: EOQ[name] for name in given.split()})
    (message,) = caught.value.problems
    lines, command = re.search(r"(?s):\n\n(.*?)\n\nOr.*?\n\n(.*?)\n", message).groups()
    row, study = read(content, **yaml.safe_load(lines))
    assert {name: row[name] for name in wanted} == pytest.approx(wanted)

    words = iter(shlex.split(command)[2:])
    inputs, options = [], {"--baseline": [], "--column": []}
    for word in words:
        options[word].append(next(words)) if word in options else inputs.append(word)
    request = read_request(inputs, *options["--baseline"], options["--column"], [], {})
    assert request.study.design_digest == study.design_digest


@pytest.mark.parametrize(
    ("content", "given", "words"),
    [
        ("Item,D,S,H\nA,1200,50,2\n", "", "unless it is 'S' (50)"),
        ("Item,D,A,i\nA,1200,50,0.2\n", "", "<percent>% * c"),
        ("sku,Annual demand,Order cost\nA,9,9\n", "", "percentage * c"),
        ("sku,Price\nA,9\n", "D k ho", "s: <header>"),
        ("sku,Price,Cost\nA,6,9\n", "D k ho", "c: <header>"),
        ("sku,Price,Cost,Freight cost\nA,9,6,1\n", "D k ho", "'Freight cost' (1)"),
        ("sku,Unit cost,Price,List price\nA,6,9,12\n", "D k ho", "'Price' (9), 'List price' (12)"),
        ("sku,Sales / week\nA,7\n", "k ho", "D: <header>"),
        ("sku,Usage\nA,7\n", "k ho", "D: <factor> * Usage"),
        ("sku,Demand,Annual demand\nA,90,1200\n", "k ho", "'Demand' (90), 'Annual demand' (1200)"),
        ("sku,Annual demand,Monthly demand\nA,1200,90\n", "k ho", "D: <header>"),
        ("sku,Demand (per season)\nA,90\n", "k ho", "<factor>"),
        ("sku,Bi-weekly demand\nA,90\n", "k ho", "<factor>"),
        ("sku,Demand,Spoilage (% per week)\nA,90,1\n", "k ho", "is not yearly"),
        ("sku,Total annual demand\nA,90\n", "k ho", "<factor>"),
        ("sku,Defect_Pct\nA,0.05\n", "D k ho", "<factor>"),
        ("sku,unit_cost,Holding rate\nA,40,2\n", "D k", "<factor> * holding_rate * c"),
        ("sku,unit_cost,Holding rate\nA,40,22\nB,4,0.2\n", "D k", "<factor>"),
        ("sku,Annual demand (units),Cost per case\nA,90,12\n", "k ho", "<factor>"),
        ("sku,Cost per case,Qty (cases)\nA,12,7\n", "D k ho", "<factor>"),
        ("sku,Q1,Q2,Q3\nA,10,50,100\n", "k ho", "<factor> / 3"),
        ("sku,Jan 6,Jan 13,Jan 20\nA,1,2,3\n", "k ho", "<factor> / 3"),
        ("sku,01/02/2025,02/02/2025,03/02/2025\nA,1,2,3\n", "k ho", "<factor> / 3"),
        ("sku,Sales Jan,Sales Feb,Sales Mar\nA,10.5,2,3\n", "k ho", "<factor> / 3"),
        ("sku,Jan,Feb,Mar,Forecast Apr\nA,1,2,3,4\n", "k ho", "Several runs"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_what_the_file_does_not_prove_is_a_blank_that_fails(read, content, given, words):
    with pytest.raises(InputError) as caught:
        read(content, set={name: EOQ[name] for name in given.split()})
    (message,) = caught.value.problems
    assert words in message
    lines = re.search(r"(?s):\n\n(.*?)\n\nOr", message)[1]
    with pytest.raises(InputError, match="is a blank"):
        read(content, **yaml.safe_load(lines))


@pytest.mark.parametrize(
    "header", ["sku,Cost,Price", "sku,Unit cost,MSRP", "sku,Cost,Retail price"]
)
def test_a_price_above_a_cost_settles_both(read, header):
    row, study = read(f"{header}\nA,6,9\nB,5,8\nC,7,6\n", set=EOQ)
    assert (row["unit_cost"], row["selling_price"]) == (6, 9)
    assert "and so were taken as the" in " ".join(study.notes)


@pytest.mark.parametrize(
    ("content", "line"),
    [
        ("MOQ\n48", "'min_order_quantity: MOQ'"),
        ("MOQ (cases),Units per case\n2,24", "'min_order_quantity: moq_cases * units_per_case'"),
        ("MOQ (pallets)\n2", "'min_order_quantity: <factor> * moq_pallets'"),
        ("Minimum order value\n500", "'min_order_quantity: minimum_order_value / c'"),
        ("Minimum order\n£500", "'min_order_quantity: minimum_order / c'"),
        ("Min Qty\n20", "'min_order_quantity: <header>'"),
        ("Shelf life (weeks)\n3", "'shelf_life_days: Shelf life (weeks)'"),
        ("Shelf life\n3", "'shelf_life_days: <factor> * shelf_life'"),
        ("Pack size\n500", "'order_multiple: <header>'"),
        ("Handling\n1", "'rented_handling_cost: <header>'"),
        ("Waste\n1", "<factor> * Waste'"),
    ],
)
def test_a_hint_is_proved_or_has_a_blank_too(read, content, line):
    header, cells = content.split("\n")
    _, study = read(f"sku,demand_rate,{header}\nA,1200,{cells}\n", "example_1a")
    assert line in " ".join(study.notes)


@pytest.mark.parametrize(
    ("content", "is_history"),
    [
        ("Week,SKU,D\n1,a,5\n1,b,6\n2,a,7\n2,b,6\n", True),
        ("id,When,Item,D\n1,03/01/2025,a,5\n2,04/01/2025,a,6\n", True),
        ("Monat,Name,D\nJanuar,a,5\nFebruar,a,6\n", True),
        ("Date,D\n2025-01-01,5\n2025-01-02,6\n", True),
        ("SKU,Last order date,D\na,2025-01-01,5\nb,2025-01-02,6\n", False),
        ("SKU,Valid from,D,c\na,2025-01-01,5000,40\na,2025-03-01,5000,41\n", False),
    ],
)
def test_a_history_is_warned_of_and_never_taken_for_offers(read, content, is_history):
    _, study = read(content, "example_1a")
    notes = " ".join(study.notes)
    assert ("sales history" in notes) == is_history
    if is_history:
        assert "alternatives_by" not in notes
        assert not study.design.file.adds_up


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("c,s,ho\n20,15,4\n30,25,4\n5,9,1", "cost is above the selling price"),
        ("c,s,ho\n2,480,0.4", "over 25 times"),
        ("c,ho\n2,20", "costs more than buying it"),
        ("c,ho\n200,0.2", "under 1% of its cost"),
        ("c,ho\n0.01,0.002", "more than a year's purchases"),
        ("ho,min_order_quantity\n2,6000", "over two years' demand"),
        ("c,s,ho\n20,15,4\n30,45,4\n5,9,1", None),
    ],
)
def test_a_reading_that_is_no_business_is_warned_of(read, content, words):
    _, study = read(content, set={"D": 1200, "k": 50})
    warnings = [note for note in study.notes if note.startswith("On most rows")]
    assert [words in note for note in warnings] == ([True] if words else [])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("Товар,Спрос,Заказ\nЧай,100,50\n", "  D: <header>"),
        ("sku,Annual demand\nA,100\n", "  k: <number>"),
        (
            "sku,Annual demand,Order cost,Holding cost (%)\nA,100,5,20\n",
            "No column gives unit_cost",
        ),
    ],
)
def test_what_is_lacking_is_asked_for(read, content, words):
    with pytest.raises(InputError) as caught:
        read(content)
    assert words in str(caught.value)


def test_a_name_of_ours_or_the_study_wins_over_words_and_says_so(read):
    content = "sku,demand_rate,Monthly demand,Ordering cost\nA,1200,90,25\n"
    row, study = read(content, "example_1a", set={"k": 7})
    assert (row["demand_rate"], row["order_cost"], row["Ordering cost"]) == (1200, 7, 25)
    assert "not from 'Monthly demand'" in study.notes[0]
    assert "'Ordering cost' is not used" in study.notes[1]


@pytest.mark.parametrize(
    ("content", "keys", "words"),
    [
        ("sku,demand_rate,L,W,H\nA,1200,30,20,10\n", {}, "'W' as owned_capacity"),
        ("Item,D,S,H\nA,1200,50,2\n", {}, "'S' as selling_price, 'H' as no parameter"),
        (
            "sku,demand_rate,unit_cost\nA,1200,300\n",
            {},
            "example_1a: order_cost = 1,000, selling_p",
        ),
        ("sku,unit_cost\nA,30\n", {}, "demand_rate = 15,000"),
        ("sku,Month,Demand\nA,1,90\nA,2,80\n", {}, "a whole year's demand"),
        ("sku,Weekly demand,Holding cost\nA,9,1\n", {}, "'Holding cost' was taken as per year"),
        ("sku,Monthly demand\nA,9\n", {"set": {"D": "12 * D"}}, "Do not convert it again"),
        ("sku,Cut (%)\nA,9\n", {"columns": {"cut": "Cut (%)"}, "set": {"k": "cut"}}, "cut / 100"),
        ("sku,Annual demand (cases),Unit cost\nA,9,1\n", {}, "taken to be by the case"),
        ("sku,demand_rate,Waste\nA,9,1\n", {}, "If it is owned_decay_rate"),
    ],
)
def test_a_reading_that_may_surprise_is_warned_of(read, content, keys, words):
    assert words in " ".join(read(content, "example_1a", **keys)[1].notes)


def test_three_columns_give_the_classic_eoq_with_no_warning(project):
    (project.root / "p.csv").write_text(
        "sku,Annual Demand,Ordering Cost,Holding Cost\nA,1300,8,.225\n"
    )
    done = project.twowh("solve", "p.csv", "--json")
    (row,) = yaml.safe_load(done.stdout)
    assert (row["order_quantity"], row["annual_profit"]) == pytest.approx((304.04678, -68.410526))
    for words in ("plain", "demand_rate (D): column 'Annual Demand'", "unused columns: 'sku'"):
        assert words in done.stderr
    assert done.stderr.count("twowh:") == 2
    said = project.twowh("solve", "plain", "D=1300", "k=8", "ho=.225").stdout
    assert "at a cost of $68.41 a year" in said
    assert "loses" not in said
