"""A file that is sampled or moved: its tables are of the totals."""

import numpy as np
import pytest
import reference
from support import load_study, page_text

import twowh
from twowh import InputError

PRODUCTS = "sku,D,c,s,k,p\na,9000,4,4.3,40,0.02\nb,2000,10,10.2,60,0.6\nidle,0,1,2,5,0\n"
STUDY = "baseline: plain\nscenarios: p.csv\nset: {ho: 20%% * c, %s}\n%s\n"


def write(project, design, changes="v: c", products=PRODUCTS):
    project.write("p.csv", products)
    return project.write("s", STUDY % (changes, design))


def total(**factors):
    """The profit of the two products that sell, with inputs scaled after their formulas."""
    rows = {"D": [9000, 2000], "c": [4, 10], "s": [4.3, 10.2], "k": [40, 60], "p": [0.02, 0.6]}
    rows = {name: np.array(values) * factors.get(name, 1) for name, values in rows.items()}
    rows["ho"] = 0.2 * np.array([4, 10]) * factors.get("ho", factors.get("c", 1))
    off = dict.fromkeys(["a", "b", "d", "M", "Ie", "Ip"], 0) | {"x": np.inf, "w": np.inf}
    scenarios = reference.example(**off | rows | {"hr": rows["ho"], "v": rows["c"]})
    return twowh.solve(scenarios)["annual_profit"].sum()


def test_each_move_applies_to_every_product_and_formulas_follow(project):
    write(project, "one_at_a_time: {parameters: [D, c, 'c, ho', p], changes: [-50%, 100%]}")
    text, table = page_text(project, "s"), project.table("s", "main")
    assert list(table.filter(regex="^annual|^order")) == ["annual_profit"]
    wanted = [total()]
    for names in (["D"], ["c"], ["c", "ho"]):
        wanted += [total(**dict.fromkeys(names, factor)) for factor in (0.5, 2)]
    assert list(table["annual_profit"]) == pytest.approx(
        [*wanted, total(p=0.5), np.nan], nan_ok=True
    )
    assert "1.2 is outside the valid range" in text
    assert "totals over 2 products" in text
    assert "in one change or more: idle." in text
    assert not [name for name in project.rows("s") if "hidden" in name]


def test_a_product_that_one_total_leaves_out_is_named(project):
    products = "sku,D,c,k,current_order_quantity,max_order_quantity\n"
    products += "capped,9000,4,40,100,150\nfree,2000,10,60,100,5000\n"
    design = (
        "one_at_a_time: {parameters: max_order_quantity, changes: -50%, outputs: switching_gain}"
    )
    write(project, design, products=products)
    text, rows = page_text(project, "s"), project.rows("s").query("sku == 'free'")
    assert list(project.table("s", "main")["switching_gain"]) == pytest.approx(
        list(rows["switching_gain"])
    )
    assert "totals over 2 products" in text
    assert "gain from switching, for lack of that result in one change or more: capped." in text


def test_the_spread_of_the_total_the_chance_of_a_loss_and_what_drives_it(project):
    sample = "sobol: {samples: 256, ranges: {price: [0.9, 1.1], growth: [0.9, 1.1]}}"
    write(
        project,
        sample + "\noptions: {list: {}, dear: {c: 1.5 * c}}",
        "v: c, s: s * price, D: D * growth",
    )
    text, rows = page_text(project, "s"), project.rows("s").query("option == 'list'")
    totals = rows.groupby(rows.groupby("sku").cumcount())["annual_profit"].sum()[:512]
    assert totals[0] == pytest.approx(total(s=rows["price"].iloc[0], D=rows["growth"].iloc[0]))
    (spread,) = project.table("s", "uncertainty").to_dict("records")
    assert spread["output"] == "annual_profit"
    assert [spread["mean"], spread["p05"]] == pytest.approx([totals.mean(), totals.quantile(0.05)])
    chances = project.table("s", "chances").set_index("decision")["chance"]
    assert 0 < chances["loses_money"] == (totals < 0).mean()
    assert f"the products together lose money in {(totals < 0).mean():.0%}" in text
    shares = project.table("s", "main").set_index("parameter")["total_order"]
    assert shares["price"] > 0.95 > 0.05 > shares["growth"]


def test_a_range_with_terms_and_spoilage_gets_its_plots(project):
    project.copy("range_sample.yaml", "growth.csv")
    folder = project.jobs("range_sample")
    assert {path.stem for path in folder.glob("plots/*.png")} == {"sobol", "uncertainty"}
    assert (
        project.table("range_sample", "main").nlargest(1, "total_order")["parameter"].item()
        == "growth"
    )


SAMPLE = "sobol: {ranges: {growth: [1, 2]}%s}"


@pytest.mark.parametrize(
    ("design", "products", "message"),
    [
        (
            SAMPLE % "" + "\nwarehouse: {capacity: 5}",
            PRODUCTS,
            "cannot be combined with 'warehouse'",
        ),
        (
            "one_at_a_time: true\nwarehouse: {capacity: 5}",
            PRODUCTS,
            "cannot be combined with 'warehouse'",
        ),
        (SAMPLE % "" + "\ngrid: {M: [1, 2]}", PRODUCTS, "cannot be combined"),
        (SAMPLE % ", samples: 262144", PRODUCTS, "limit of 2,000,000 .* Use 'samples: 131072'"),
        (SAMPLE % ", outputs: [order_quantity]", PRODUCTS, "cannot be used here"),
        (SAMPLE % "", "scenario,D,c,k\nlow,5,1,1\nhigh,9,1,1\n", "seem to be scenarios"),
        ("sobol: {ranges: {growth: [1, 2], k: [1, 2]}}", PRODUCTS, "vary a factor in its place"),
    ],
)
def test_a_refusal_is_one_true_message(project, design, products, message):
    with pytest.raises(InputError, match=message) as refused:
        load_study(write(project, design, "D: D * growth", products))
    assert len(refused.value.problems) == 1
