"""Small tables that are easy to misread: solved, and then by any command that is proposed."""

import pytest
from support import DATA

LOT = "order_quantity"
EOQ = pytest.approx(189.737, abs=0.001)


@pytest.fixture
def follow(solve, monkeypatch):
    """The last command's rows, or None if it failed; and all that was said on the way."""
    monkeypatch.chdir(DATA / "tables")

    def run(command):
        rows, said = solve(command)
        proposed = [line for line in said.splitlines() if line.startswith("twowh solve")]
        if proposed:
            rows, more = run(proposed[0].removeprefix("twowh solve"))
            return rows, said + more
        return rows, said

    return run


@pytest.mark.parametrize(
    ("command", "wanted"),
    [
        ("cost_per_case.csv", {LOT: [EOQ]}),
        ("cost_per_pallet.csv", {LOT: [EOQ]}),
        ("quoted_lines.csv", {"demand_rate": [1800], LOT: [EOQ]}),
        ("half_year.csv", {LOT: [EOQ]}),
        ("price_and_cogs.csv", {"unit_cost": [20], "selling_price": [45], LOT: [EOQ]}),
        ("cost_and_price.csv", {"unit_cost": [20], "selling_price": [45]}),
        ("price_unit.csv", {"unit_cost": [0.35, 20], "selling_price": [0, 0]}),
        ("minimum_in_money.csv", {LOT: [300]}),
        ("label_over_months.xlsx", {"demand_rate": [3600, 780]}),
        ("merged_minimum.xlsx", {LOT: [500, 500]}),
        ("format_currency.xlsx", {"unit_cost": [25]}),
        ("format_fraction.xlsx", {"unit_cost": [25]}),
        ("breaks_min_qty.csv --alternatives-by Part", {"wins": ["yes", "no"]}),
        ("history_daily.csv", {"demand_rate": [3650]}),
        ("history_weekly.csv", {"demand_rate": [1825]}),
        ("terms_in_words.csv ho=15%*c", {"credit_days": [0, 45, 30]}),
    ],
)
def test_the_right_values_are_reached(follow, command, wanted):
    rows, _ = follow(command)
    assert rows[list(wanted)].to_dict("list") == wanted


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("other_costs.csv", "'Price' (45; 30), 'Production costs' (20; 12), 'Costs' (610; 380)"),
        ("bare_demand.csv", "it names no period"),
        ("format_thousands.xlsx", "number format"),
        ("format_cents.xlsx", "'¢' is not a unit"),
        ("format_weeks.xlsx", "'Wochen' is not a unit"),
        ("point_thousands.csv", "'$1.400' could mean 1400 or 1.4"),
        ("sideways.csv", "Transpose"),
    ],
)
def test_no_number_is_given_and_the_cause_is_named(follow, name, words):
    rows, said = follow(name)
    assert rows is None
    assert words in said


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("history_daily.csv", ["sales history"]),
        ("history_weekly.csv", ["sales history"]),
        ("partly_calculated.xlsx", ["never have been calculated: row 3"]),
        ("pay_early.csv ho=15%*c Ie=9% Ip=9%", ["10.5% a year", "depends on interest_earned_on"]),
        ("pay_early.csv ho=15%*c Ip=9%", ["the interest rate Ie is 0"]),
        ("pay_early_no_interest.csv ho=20%*c", ["4.6% a year", "no interest rate is given"]),
    ],
)
def test_a_doubtful_answer_comes_with_its_warning(follow, command, words):
    _, said = follow(command)
    assert [each for each in words if each not in said] == []
    assert "alternatives_by" not in said


def test_with_interest_on_cost_paying_early_gains_the_same_at_any_price(follow):
    rows, _ = follow("pay_early.csv ho=15%*c Ie=9% Ip=9% interest_earned_on=cost")
    gains = rows.groupby("SKU")["annual_profit"].diff().dropna()
    assert list(gains) == pytest.approx([319.55, 319.55], abs=0.005)
    assert list(rows)[-2:] == ["wins", "interest_earned_on"]
    assert "dispatch" not in rows
