"""A new project, run as the README says; then every example in the manual, in that project."""

import json
import math
import re
import sys
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest
from reference import NAMES, example, optimum
from support import DATA, REPOSITORY, TUTORIALS, follow

import twowh
from twowh.inventory.extension import InventoryStudyFile
from twowh.inventory.reorder.model import REORDER

pytestmark = [pytest.mark.system, pytest.mark.xdist_group("shipped")]

STUDIES = sorted(path.stem for path in REPOSITORY.glob("config/studies/*.yaml"))
OF_FUNCTIONS = ["backorders", "paper_as_function", "pricing", "shortages"]
PAPER = ["examples", "table_2", "table_3", "table_4", "table_5"]
PAGES = [REPOSITORY / "README.md", *sorted(REPOSITORY.glob("docs/*.md"))]


@pytest.mark.parametrize(
    "name", [name for name in STUDIES if name not in ("warehouse", "orders", *OF_FUNCTIONS)]
)
def test_every_study_has_its_results_tables_plots_and_page(shipped, name):
    shipped.assert_right(name)
    folder, summary = shipped.results / name, shipped.summary(name)
    assert summary["scenarios"] == len(shipped.rows(name)) == summary["statuses"]["optimal"]
    for file in (
        "tables/main.csv",
        "tables/main.md",
        "tables/main.tex",
        "tables/tables.xlsx",
        "report.html",
    ):
        assert (folder / file).stat().st_size > 200
    plots = {path.stem for path in folder.glob("plots/*.png")}
    assert (
        plots
        == {path.stem for path in folder.glob("plots/*.pdf")}
        > {"stock", "profit_curve", "profit_terms"}
    )
    assert f"{name}/report.html" in (shipped.results / "index.html").read_text("utf-8")


@pytest.mark.parametrize("name", OF_FUNCTIONS)
def test_every_shipped_function_has_a_study_with_a_checked_optimum(shipped, name):
    assert (shipped.rows(name)["status"] == "found").all()
    assert shipped.summary(name)["notes"] == []
    assert (shipped.table(name, "optimality")["slope"] == 0).all()
    assert (shipped.results / name / "plots/objective.pdf").exists()


def test_the_foods_share_their_warehouse(shipped):
    plans = shipped.table("warehouse", "warehouse").set_index("capacity")
    assert plans["rents"].to_dict() == {80: True, 50: True, 65: True, 100: False, 120: False}
    assert (plans["gap"] < 1e-3).all()
    for capacity, rows in shipped.rows("warehouse").groupby("capacity"):
        assert rows["owned_capacity"] @ rows["Litres"] / 1000 <= capacity * (1 + 1e-12)
        again = twowh.evaluate(rows, rows["order_quantity"])
        assert (again["status"] == "feasible").sum() == 300
        total = again["annual_profit"].sum() - 6000 * again["rents"].any()
        assert total == pytest.approx(plans["annual_profit"][capacity], rel=1e-12)
    assert "warehouse/report.html" in (shipped.results / "index.html").read_text("utf-8")


def test_a_history_and_a_table_give_an_order_list_and_a_replay(shipped):
    assert len(shipped.file("orders").read_text().splitlines()) < 10
    orders, replay = (shipped.table("orders", name) for name in ("orders", "replay"))
    page = (shipped.results / "orders/report.html").read_text("utf-8")
    assert f"Order {(orders['order_now'] > 0).sum()} of the {len(orders)} products now" in page
    served = 1 - replay["short_cycles"].sum() / replay["cycles"].sum()
    assert f"{served:.0%} of {replay['cycles'].sum()} cycles ended without a shortage" in page
    assert (shipped.results / "orders/plots/replay.pdf").exists()


def test_an_export_as_it_stands_gives_the_right_lots(shipped):
    assert len(shipped.file("groceries").read_text().splitlines()) < 10
    export = pd.read_csv(shipped.file("groceries.csv"))
    rows = shipped.rows("groceries")
    for at, food in export[::10].iterrows():
        cost, decay = food["Unit Cost (€)"], food["Spoilage (% per month)"] * 0.12
        holding = cost * food["Holding Cost (% of cost)"] / 100
        scenario = example(
            x=math.inf,
            w=math.inf,
            p=0,
            v=0,
            d=0,
            Ie=0.03,
            Ip=0.08,
            a=decay,
            b=decay,
            c=cost,
            ho=holding,
            hr=holding,
            D=food["Avg Weekly Demand"] * 365 / 7,
            k=food["Ordering Cost/Order (€)"],
            s=food["Retail Price (€)"],
            M=food["Payment Terms (days)"],
        )
        assert rows["order_quantity"][at] == pytest.approx(optimum(scenario)[0], rel=1e-5)


def test_a_second_run_has_nothing_to_do(shipped):
    assert "Nothing to be done" in shipped.snakemake().output


def test_the_full_grid_takes_several_jobs_and_gets_summaries(shipped):
    assert shipped.summary("full_grid")["jobs"] >= 3
    assert len(shipped.table("full_grid", "main")) == 7 + 5 + 6 + 7 + 5 + 10 + 5


def test_the_papers_36_rows_and_their_verdicts(shipped):
    published = pd.read_csv(DATA / "published.csv")
    rows = pd.concat(map(shipped.rows, PAPER), ignore_index=True)
    inputs = list(NAMES.values())
    pd.testing.assert_frame_equal(rows[inputs], published[inputs].astype(float), check_exact=True)
    assert (rows["order_quantity"] - published["recomputed_order_quantity"]).abs().max() < 0.005

    compared = pd.concat((shipped.table(name, "published") for name in PAPER), ignore_index=True)
    assert list(compared["published_annual_profit"]) == list(published["published_annual_profit"])
    verdicts = compared.groupby("verdict").groups
    assert list(verdicts["differs"]) == [0, 6, 15, 30]
    assert list(verdicts["case differs"]) == [9, 16, 17, 20, 23]
    assert list(compared["note"].notna()) == list(compared["verdict"] != "agrees")
    assert compared["difference_annual_profit"][0] == pytest.approx(328188.53 - 328198, abs=0.01)


def test_table_4_is_a_pivot_of_ip_by_ie(shipped):
    table = shipped.table("table_4", "table_4")
    assert table.shape == (3, 7)
    assert list(table.iloc[0].round()) == [0, 928, 338260, 920, 338382, 911, 338506]
    sheet = openpyxl.load_workbook(shipped.results / "table_4/tables/tables.xlsx")["table_4"]
    assert (sheet["B3"].value, sheet["A5"].value) == ("Ie = 0.03", 0.1)
    assert (sheet["C5"].value, sheet["C5"].number_format) == (
        pytest.approx(338260.06, abs=0.01),
        "#,##0",
    )


def test_findings_say_what_the_paper_says(shipped):
    def findings(name):
        return (shipped.results / name / "report.html").read_text("utf-8").split('id="plots"')[0]

    whole_grid = r"a direction that holds across the whole grid"
    assert re.search(
        rf"Credit period M, from 10 to 30 days: mean profit rises by \$5,457"
        rf".*?{whole_grid}; mean lot size falls",
        findings("table_2"),
    )
    assert re.search(
        rf"Credit period M, .*mean lot size rises by [^;]*{whole_grid}", findings("table_3")
    )
    assert re.search(r"Credit period M, .*mean lot size [^;]*but it", findings("full_grid"))
    assert "Order 1,311 units" in findings("table_2")


def test_parquet_files_carry_version_units_and_provenance(shipped):
    for path in (shipped.results / "table_2/scenarios.parquet", shipped.blocks()[0]):
        about = json.loads(pq.read_schema(path).metadata[b"twowh"])
        assert (about["format_version"], about["units"]["credit_days"]) == (1, "days")
        assert about["solver_fingerprint"] == shipped.summary("table_2")["versions"]["solver"]


def test_snakemakes_own_report_after_a_rerun(shipped):
    shipped.write("table_5", shipped.file("table_5").read_text().replace("7.5%", "7.5%, 10%"))
    shipped.snakemake()
    shipped.snakemake("--report", "all.html")
    assert "regions.png" in (shipped.root / "all.html").read_text("utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manuals_examples(shipped, page):
    if page.name not in TUTORIALS:
        follow(page, shipped.root, Path(sys.executable).parent)
    text = page.read_text("utf-8")
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", text):
        linked = page.parent / file if file else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_manual_names_every_key_and_column():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    assert [
        name
        for name in (*REORDER.quantities, *InventoryStudyFile.model_fields)
        if f"`{name}`" not in manual
    ] == []
