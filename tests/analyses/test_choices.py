"""Options, rows that are alternatives, and credit terms that offer a discount."""

import html
import io

import numpy as np
import pandas as pd
import pytest
from reference import example
from support import grid, load_study

import twowh

PROFIT = "annual_profit"


def page_of(project, name):
    return html.unescape((project.jobs(name) / "report.html").read_text("utf-8"))


def test_the_textbooks_price_breaks(project):
    project.write(
        "s",
        """baseline: plain
set: {D: 1300, k: 8, c: 0.75, ho: 0.3 * c}
options:
  list price: {}
  from 400: {c: 0.72, min_order_quantity: 400}
  from 800: {c: 0.68, min_order_quantity: 800}
""",
    )
    page = page_of(project, "s")
    (choice,) = project.table("s", "choices").to_dict("records")
    assert (choice["option"], choice["order_quantity"], choice["runner_up"]) == (
        "from 800",
        800,
        "from 400",
    )
    assert (choice[PROFIT], choice["margin"]) == pytest.approx((-978.60, 1005.2 - 978.6))
    assert list(project.rows("s")["option"]) == ["list price", "from 400", "from 800"]
    assert "“from 800” is best, by $26.60 a year over “from 400”" in page
    assert "Choose “from 800”, and order 800 units" in page


OPTIONS = (
    "options: {net: , early: {c: 0.995 * c, M: 10}, bulk: {c: c - 0.3, min_order_quantity: 3000}}\n"
)


def by_option(**axes):
    base = pd.DataFrame(example(**axes))
    cost = base["unit_cost"]
    changes = {
        "net": {},
        "early": {"unit_cost": 0.995 * cost, "credit_days": 10},
        "bulk": {"unit_cost": cost - 0.3, "min_order_quantity": 3000},
    }
    return pd.DataFrame(
        {name: twowh.solve(base.assign(**its))[PROFIT] for name, its in changes.items()}
    )


def test_options_over_a_grid_and_what_is_said_of_the_winners(project):
    project.write("s", grid("{D: [2000, 15000, 50000, 70000], M: [10, 60]}") + OPTIONS)
    page = page_of(project, "s")
    wanted = by_option(D=np.repeat([2000, 15000, 50000, 70000], 2), M=[10, 60] * 4)
    table = project.table("s", "choices")
    assert list(table["option"][:6]) == list(wanted[:6].idxmax(axis=1))
    assert table["option"].nunique() == 3
    assert table[6:][["option", "runner_up", "margin"]].isna().all(axis=None)
    ranked = np.sort(wanted[:6], axis=1)
    np.testing.assert_allclose(table["margin"][:6], ranked[:, 2] - ranked[:, 1], rtol=1e-7)
    best = wanted.max(axis=1).to_numpy().reshape(4, 2)
    effect = (
        project.table("s", "effects").set_index(["axis", "output"]).loc["given_credit_days", PROFIT]
    )
    assert (effect["pairs"], effect["mean_change"]) == pytest.approx((3, np.diff(best[:3]).mean()))
    assert "Of the 6 scenarios with a choice" in page
    assert (project.results / "s/plots/winners.png").is_file()

    project.write("s", project.file("s").read_text().replace("}}\n", "}, slow: {Ip: 1%}}\n"))
    project.jobs("s", "results")
    assert project.summary("s")["solved"] == 8


@pytest.mark.parametrize(
    "design",
    ["one_at_a_time: {parameters: [D, c]}", "sobol: {samples: 8, ranges: {D: [2000, 40000]}}"],
)
def test_moves_and_samples_take_the_best_option(project, design):
    project.write("s", f"baseline: example_1a\n{design}\n{OPTIONS}")
    project.jobs("s")
    rows, choices = project.rows("s"), project.table("s", "choices")
    assert list(choices[PROFIT]) == pytest.approx(
        list(rows[PROFIT].to_numpy().reshape(-1, 3).max(axis=1))
    )
    first = rows[:3].set_index("option")[PROFIT]
    assert list(first) == pytest.approx(list(by_option(D=[rows["demand_rate"][0]]).iloc[0]))
    if "one" in design:
        assert list(project.table("s", "main")[PROFIT]) == pytest.approx(list(choices[PROFIT]))


OFFERS = "SKU,Supplier,demand_rate,unit_cost\nA,North,9000,45\nB,North,700,30\nA,South,9000,44\n"
OFFERS += "C,East,900,20\nB,South,700,31\n"


def test_totals_count_only_each_products_best_offer(project):
    project.write("p.csv", OFFERS)
    tables = "tables: {sums: {rows: [M], values: [TPU], aggregate: sum}}\n"
    project.write("s", grid("{M: [20, 40]}") + "scenarios: p.csv\nalternatives_by: sku\n" + tables)
    page = page_of(project, "s")
    rows, choices = project.rows("s"), project.table("s", "choices")
    assert len(rows) == 10
    assert choices[["SKU", "Supplier"]][::2].to_numpy().tolist() == [
        ["A", "South"],
        ["B", "North"],
        ["C", "East"],
    ]
    assert list(choices["runner_up"][::2].fillna("")) == ["North", "South", ""]
    best = rows.groupby(["credit_days", "SKU"])[PROFIT].max().groupby("credit_days").sum()
    for table in ("totals", "sums"):
        assert list(project.table("s", table)[PROFIT]) == pytest.approx(list(best))
    assert f"the 3 products earn ${best[20]:,.0f} a year" in page

    piped = project.twowh("solve", project.file("p.csv"), "example_1a", "--alternatives-by", "SKU")
    assert list(pd.read_csv(io.StringIO(piped.stdout))["wins"]) == ["no", "yes", "yes", "yes", "no"]


def test_a_credit_cell_may_offer_a_discount(project):
    project.write(
        "p.csv",
        "sku,demand_rate,unit_cost,Terms\nA,9000,40,2/10 net 30\nB,9000,40,Net 45\n"
        'C,9000,40,"0.1/10, n/60"\n',
    )
    project.write("s", "baseline: example_1a\nscenarios: p.csv\nset: {ho: 10% * c}\n")
    project.jobs("s")
    rows = project.rows("s")
    assert list(rows["credit_days"]) == [30, 10, 45, 60, 10]
    assert list(rows["owned_holding_cost"]) == [4, 3.92, 4, 4, 3.996]
    assert list(project.table("s", "choices")["option"]) == ["2/10", "Net 45", "net 60"]
    assert project.table("s", "totals")["products"].item() == 3


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("options: {a: {c: c - 50}, b: {}}", "option 'a'"),
        ("options: {a: 5}", "needs a name and changes"),
        ("options: {a: {unit_cots: 1}}", "Did you mean unit_cost"),
        ("set: {M: 2/10 net 30}", "c: 0.98 * c"),
        ("alternatives_by: SKU", "Add 'scenarios'"),
        ("alternatives_by: code\nscenarios: p.csv", "not one of your columns"),
    ],
)
def test_a_faulty_choice_is_refused(project, text, words):
    project.write("p.csv", OFFERS)
    with pytest.raises(twowh.InputError, match="line 2") as caught:
        load_study(project.write("s", f"baseline: example_1a\n{text}\n"))
    assert words in str(caught.value)


@pytest.mark.parametrize("name", ["margin", "runner_up", "scenarios", "axis", "mean_cycle_years"])
def test_an_axis_may_have_the_name_of_a_column_of_ours(project, name):
    def tables(axis):
        options = "options: {a: {}, b: {c: 45.2}}\n"
        project.write(
            "s", grid(f"{{{axis}: [0.3, 0.5], M: [0, 9]}}", s=f"c * (1 + {axis})") + options
        )
        project.jobs("s", "tables")
        return [project.table("s", each) for each in ("choices", "by_axis", "effects")]

    for plain, found in zip(tables("up"), tables(name), strict=True):
        written = f"axis_{name}" if name in plain else name
        pd.testing.assert_frame_equal(
            found, plain.rename(columns={"up": written}).replace("up", name)
        )
