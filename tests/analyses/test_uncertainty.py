"""Distributions, and what a sample says: spread, chances, the robust lot and rules in words."""

import numpy as np
import pytest
from reference import example
from support import grid, load_study, said

import twowh
from twowh.analyses.analysis import Answers
from twowh.analyses.overview import input_notes
from twowh.analyses.scenario_discovery import find_rule

PROFIT, LOT = "annual_profit", "order_quantity"


def sampled(ranges, samples=64, more=""):
    return f"baseline: example_1a\nsobol: {{samples: {samples}, ranges: {{{ranges}}}}}\n{more}"


def text_of(project, study):
    project.write("s", study)
    return " ".join(sentence for _, sentence in said(project, "s"))


@pytest.mark.parametrize(
    ("written", "mean", "sd"),
    [
        ("D: {normal: {mean: 15000, sd: 2000}}", 15000, 2000),
        ("k: {lognormal: {mean: $1000, sd: 300}}", 1000, 300),
        ("alpha: {triangular: {low: 0.1, mode: 0.2, high: 0.5}}", 0.8 / 3, (0.13 / 18) ** 0.5),
        ("x: {loguniform: {low: 30000, high: 300000}}", 117259.5, 74819.9),
        ("w: {values: [400, 1200, 400, 400]}", 600, 120000**0.5),
        ("M: {uniform: {low: 0, high: 8 weeks}}", 28, 56 / 12**0.5),
        (
            "Ie: {normal: {mean: 0%, sd: 10%}}",
            0.1 * (2 / np.pi) ** 0.5,
            0.1 * (1 - 2 / np.pi) ** 0.5,
        ),
    ],
)
def test_a_distribution_has_its_moments(project, written, mean, sd):
    study = load_study(project.write("s", sampled(written, 4096)))
    drawn = study.design.axes[0].rows
    assert (drawn.mean(), drawn.std()) == pytest.approx((mean, sd), rel=2e-3)
    assert bool(input_notes(study)) == written.startswith("Ie")


def test_a_cut_is_noted_from_a_thousandth_and_minds_the_spread(project):
    def notes(ranges, more=""):
        study = load_study(project.write("s", sampled(ranges, more=more)))
        return study.design.axes[0].rows.min(), " ".join(input_notes(study))

    assert notes("M: {normal: {mean: 31, sd: 10}}")[1] == ""
    assert "removes 0.13% " in notes("M: {normal: {mean: 30, sd: 10}}")[1]
    assert "removes 25% " in notes("beta: {triangular: {low: -0.1, mode: 0.1, high: 0.1}}")[1]
    least, note = notes("p: {normal: {mean: 5%, sd: 2%}}", "set: {delta: 3%}")
    assert 0.03 <= least < 0.032
    assert "below 0.03 or from 0.97 on. That removes 16% " in note


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ("D: {gauss: {mean: 1, sd: 1}}", "unknown key 'gauss'"),
        ("D: {normal: {mean: 1, std: 1}}", "'sd' is missing"),
        ("D: {normal: [15000, 2000]}", "Its keys are: mean, sd"),
        ("D: {normal: {mean: 9, sd: 0}}", "sd must be above 0"),
        ("D: {normal: {mean: -9, sd: 1}}", "must be finite and above 0"),
        ("w: {normal: {mean: inf, sd: 1}}", "finite"),
        ("p: {normal: {mean: 5, sd: 1}}", "write 5%"),
        ("alpha: {normal: {mean: 0.2, sd: 10%}}", "share of the mean"),
        ("D: {normal: {mean: 9, sd: 1}, values: [1, 2]}", "one distribution"),
        ("M: {triangular: {low: 1, mode: 9, high: 5}}", "mode must lie"),
        ("M: {loguniform: {low: 0, high: 5}}", "above 0"),
        ("M: {lognormal: {mean: 0, sd: 5}}", "above 0"),
        ("M: [1, 2, 3]", "{values: [1, 2, 3]}"),
        ("M: {values: [5, 5]}", "two different"),
        ("M: {values: [5, -5]}", "at least 0"),
        ("M: {normal: }", "is missing"),
        ("dispatch: [rented_first, owned_first]", "List its values"),
    ],
)
def test_a_faulty_distribution_is_refused(project, written, words):
    with pytest.raises(twowh.InputError, match=r"s\.yaml, line 2") as refusal:
        load_study(project.write("s", sampled(written)))
    assert words in str(refusal.value)


def test_second_order_only_adds_rows(project):
    ranges = "M: [0, 60], k: {lognormal: {mean: 900, sd: 90}}, D: [9000, 12000]"
    first = load_study(project.write("s", sampled(ranges))).design.axes[0].rows
    both = sampled(ranges).replace("samples", "second_order: true, samples")
    second = load_study(project.write("s", both)).design.axes[0].rows
    assert (len(first), len(second)) == (64 * 5, 64 * 8)
    assert (second[: len(first)] == first).all()


def test_the_robust_lot_of_example_1a(project):
    text = text_of(project, sampled("D: [5000, 25000], k: [200, 2000]", 1024))
    (robust,) = project.table("s", "robust").to_dict("records")
    assert robust[LOT] == pytest.approx(1375, abs=1)
    assert robust["expected_profit"] == pytest.approx(327_073, abs=1)
    assert robust["value_of_information"] == pytest.approx(1306, abs=1)
    assert robust["mean_inputs_lot"] == pytest.approx(twowh.solve(example(k=1100))[LOT][0])
    assert "Knowing the inputs before ordering is worth $1,306 a year" in text
    draws = project.rows("s").head(2048)
    for name, row in project.table("s", "uncertainty").set_index("output").iterrows():
        wanted = [draws[name].mean(), draws[name].std(), *draws[name].quantile([0.05, 0.5, 0.95])]
        assert list(row[["mean", "sd", "p05", "p50", "p95"]]) == pytest.approx(wanted)
    assert project.table("s", "chances")["chance"].tolist() == [draws["rents"].mean(), 0, 0]


@pytest.mark.parametrize(
    ("ranges", "more"),
    [
        ("D: [10000, 80000], s: [45, 70]", ""),
        ("D: [9000, 30000], w: {values: [900, 1400]}", "set: {rent_per_year: 3000}"),
        ("D: [2000, 30000], order_multiple: {values: [40, 60]}", "set: {shelf_life_days: 60}"),
        ("D: [9000, 56000]", "set: {order_multiple: 100}"),
        ("w: [300, 2000], k: [200, 2000]", "set: {rent_per_year: 5000}"),
        ("min_order_quantity: [0, 3000], max_order_quantity: [1500, 5000]", ""),
        ("dispatch: {values: [owned_first, rented_only]}, alpha: [0, 9]", "set: {delta: 2%}"),
        (
            "f: [0.2, 3]",
            "set: {D: D * f}\noptions: {a: {}, b: {c: 44.6, min_order_quantity: 4000}}",
        ),
    ],
    ids=range(8),
)
def test_no_lot_beats_the_robust_lot(project, ranges, more):
    text = text_of(
        project, sampled(ranges, 16, more).replace("samples", "reliability: 80%, samples")
    )
    (robust,) = project.table("s", "robust").to_dict("records")
    rows = project.rows("s")
    by_option = list(rows.groupby("option")) if "option" in rows else [(np.nan, rows)]
    knowing = np.fmax.reduce([its[PROFIT].head(32).to_numpy() for _, its in by_option])
    kept = ~np.isnan(knowing)
    assert (robust["draws"], robust["left_out"]) == (kept.sum(), 32 - kept.sum())
    # With the limits themselves, since those are what a lot that is not allowed is moved to.
    limits = rows.filter(regex="^(min|max)_order_quantity").head(32 * len(by_option)).to_numpy()
    limits = limits[np.isfinite(limits) & (limits > 0)]
    lots = np.unique([robust[LOT], *np.geomspace(1, 9000, 400), *range(20, 9000, 20), *limits])
    means, allowed = {}, {}
    for option, its in by_option:
        draws = its.head(32)[kept].filter(load_study(project.file("s")).sources)
        tried = twowh.evaluate(draws.loc[draws.index.repeat(len(lots))], np.tile(lots, len(draws)))
        profit = tried[PROFIT].to_numpy().reshape(len(draws), -1)
        distance = np.where(np.isnan(profit)[:, None], np.inf, np.abs(lots[:, None] - lots))
        means[option] = np.take_along_axis(profit, distance.argmin(axis=2), axis=1).mean(axis=0)
        allowed[option] = (~np.isnan(profit)).sum(axis=0)

    option, at = robust["option"] if "option" in rows else np.nan, list(lots).index(robust[LOT])
    needed = min(np.ceil(0.8 * kept.sum()), max(map(max, allowed.values())))
    assert needed <= allowed[option][at] == round(robust["share_allowed"] * kept.sum())
    assert means[option][at] == pytest.approx(robust["expected_profit"], rel=1e-12)
    best = max(means[each][allowed[each] >= needed].max(initial=-np.inf) for each in means)
    assert best == pytest.approx(robust["expected_profit"], rel=1e-12)
    assert robust["value_of_information"] == pytest.approx(knowing[kept].mean() - best)
    assert ("takes its place" in text) == (allowed[option][at] < kept.sum())
    is_warned = "No lot is allowed in 80%" in str(
        Answers.load(project.results / "s/.work/analysis").notes
    )
    assert is_warned == (needed < 0.8 * kept.sum())


@pytest.mark.parametrize("samples", [256, 2048])
def test_with_a_shelf_life_the_robust_lot_does_not_shrink_as_the_sample_grows(project, samples):
    text = text_of(
        project,
        "baseline: plain\nset: {D: 12700, k: 55, c: 7.02, s: 8.96, ho: 15% * c, alpha: 0.82, "
        f"order_multiple: 6, shelf_life_days: 10}}\nsobol: {{samples: {samples}, "
        "ranges: {D: {normal: {mean: 12700, sd: 2500}}, alpha: [0.4, 2]}}",
    )
    (robust,) = project.table("s", "robust").to_dict("records")
    assert (robust[LOT], robust["share_allowed"]) == (234, pytest.approx(0.96, abs=0.01))
    more = robust["mean_inputs_profit"] - robust["expected_profit"]
    assert f"it earns ${more:,.0f} a year more" in text


def test_without_indices_there_are_still_chances_and_a_rule(project):
    offers = "options: {plain: {}, dear: {c: 46}, bulk: {c: 44.7, min_order_quantity: 5000}}"
    text = text_of(project, sampled("D: [10000, 80000], M: [0, 60]", 512, offers))
    assert project.table("s", "main").empty
    chances = project.table("s", "chances").fillna("").set_index(["decision", "option"])["chance"]
    assert chances["no_best_lot", ""] == pytest.approx(23 / 70, abs=0.002)
    winners = project.table("s", "choices")["option"].head(1024)
    assert dict(chances["option"]) == {n: (winners == n).mean() for n in ("plain", "dear", "bulk")}
    assert "there is no best lot in 33%" in text
    rule = project.table("s", "rules").set_index("decision").loc["no_best_lot"]
    name, relation, value = rule["conditions"].split()
    assert (name, relation, float(value)) == ("demand_rate", ">", pytest.approx(57000, abs=400))


@pytest.mark.parametrize("seed", range(6))
def test_a_planted_region_is_recovered(seed):
    chance = np.random.default_rng(seed)
    inputs = {name: chance.random(8000) for name in "abcdef"}
    inputs["way"] = chance.choice(np.array(["x", "y", "z"], object), 8000)
    planted = (inputs["b"] > 0.3) & (inputs["b"] < 0.7) & (inputs["e"] < 0.4)
    planted &= inputs["way"] != "y"
    box = find_rule(inputs, planted ^ (chance.random(8000) < 0.01))
    near = [pytest.approx(edge, abs=0.02) for edge in (0.3, 0.7, 0.4)]
    assert box.limits == [*zip("bbe", "><<", near, strict=True), ("way", "!=", "y")]
    assert min(box.purity, box.coverage + 0.07) > 0.93
    for share in (0.05, 0.5, 0.95):
        assert find_rule(inputs, chance.random(8000) < share) is None
    # What holds only where the box was sought is no rule.
    assert find_rule(inputs, np.append(planted[:4000], planted[:3999:-1])) is None


def test_a_grids_rule_holds_on_its_rows(project):
    axes = "{w: {from: 100, to: 3000, step: 100}, M: {from: 0, to: 60, step: 2}, c: [40, 45, 50]}"
    text = text_of(project, grid(axes))
    (rule,) = project.table("s", "rules").to_dict("records")
    rows = project.rows("s")
    inside = rows.query(rule["conditions"])["rents"]
    assert rule["purity"] == pytest.approx(inside.mean(), abs=0.02)
    assert rule["coverage"] == pytest.approx(inside.sum() / rows["rents"].sum(), abs=0.02)
    assert "With owned capacity w below 1,250 units" in text
