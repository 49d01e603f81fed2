import numpy as np
import pandas as pd
import pytest
from reference import EXAMPLE_1A, example

import twowh


def test_index_order_and_own_columns_are_kept():
    given = pd.DataFrame(example(M=[30, 10, 20], code=["007", "NA", "x"]), index=["c", "a", "a"])
    untouched = given.copy()
    rows = twowh.solve(given)
    assert list(rows.index) == ["c", "a", "a"]
    assert list(rows["code"]) == ["007", "NA", "x"]
    assert list(rows["annual_profit"].rank()) == [3, 1, 2]
    rows.loc["c", "credit_days"] = 1
    pd.testing.assert_frame_equal(given, untouched)


def test_results_can_be_fed_back_in():
    rows = twowh.solve(example(x=[60000, 10]))
    pd.testing.assert_frame_equal(twowh.solve(rows), rows)
    assert len({name.casefold() for name in rows}) == len(rows.columns)


def test_a_users_column_with_one_of_our_names_is_not_lost():
    assert twowh.solve(example(Status="active"))["input_Status"].item() == "active"


def test_no_scenarios_give_no_rows():
    for function in (twowh.solve, twowh.decide):
        assert list(function(pd.DataFrame(columns=list(EXAMPLE_1A)))) == list(function(example()))


def test_evaluate_takes_many_lots_for_one_scenario_and_one_for_many():
    best = twowh.solve(example())
    rows = twowh.evaluate(example(), [1000, best["order_quantity"].item(), 1e7])
    assert list(rows) == list(best)
    assert list(rows["status"]) == ["feasible", "feasible", "infeasible"]
    assert rows["annual_profit"][1] == best["annual_profit"].item()
    assert rows["order_quantity"][2] == 1e7
    assert np.isnan(rows["annual_profit"][2])
    assert list(twowh.evaluate(example(M=[1, 2]), 900)["order_quantity"]) == [900, 900]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"p": [0.1, 1.5]}, ["defect_fraction", "1.5", "row 1"]),
        ({"D": [1, 2, np.nan]}, ["demand_rate", "nan", "row 2"]),
        ({"k": 0}, ["order_cost", "above 0"]),
        ({"c": np.inf}, ["unit_cost", "inf"]),
        ({"w": -1, "s": "dear"}, ["owned_capacity", "-1", "selling_price", "dear"]),
        ({"M": [None]}, ["credit_days", "None"]),
        ({"M": True}, ["credit_days", "True"]),
        ({"defect_spread": 0.06}, ["defect_spread", "0.06"]),
        ({"defect_sprad": 0.01}, ["defect_sprad", "defect_spread"]),
        ({"alpha": 0.1}, ["owned_decay_rate", "twice"]),
        ({"M": [1, 2], "w": [1, 2, 3]}, ["credit_days has 2", "owned_capacity has 3"]),
        ({"M": np.ones((2, 2))}, ["credit_days", "dimensions"]),
    ],
    ids=str,
)
def test_bad_input_names_parameter_row_and_value(changes, words):
    with pytest.raises(twowh.InputError) as caught:
        twowh.solve(example(**changes))
    assert isinstance(caught.value, ValueError)
    assert [word for word in words if word not in str(caught.value)] == []


def test_missing_parameters_and_bad_lots():
    with pytest.raises(twowh.InputError, match=r"screening_rate \(x\) is missing"):
        twowh.solve({"D": 1})
    with pytest.raises(twowh.InputError, match="order_quantity is -5 in row 1"):
        twowh.evaluate(example(), [5, -5])
    with pytest.raises(twowh.InputError, match="3 values for 2 scenarios"):
        twowh.evaluate(example(M=[1, 2]), [1, 2, 3])


def test_series_are_matched_by_label():
    demand, cost = pd.Series({"A": 9000, "B": 20000}), pd.Series({"B": 30, "A": 45})
    wanted = twowh.solve(example(D=[9000, 20000], c=[45, 30])).set_axis(["A", "B"])
    found = twowh.solve(example(D=demand, c=cost))
    pd.testing.assert_frame_equal(found, wanted)
    at_best = twowh.evaluate(found, found["order_quantity"][::-1])
    assert list(at_best["annual_profit"]) == pytest.approx(list(wanted["annual_profit"]))
    products = pd.DataFrame(example(D=demand)).drop(columns="owned_capacity")
    plan = twowh.allocate(products, 900, space_per_unit=pd.Series({"B": 1, "A": 0})).allocation
    assert plan["owned_space"]["A"] == 0


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda d: twowh.solve(example(D=d, c=pd.Series({"A": 45, "C": 30}))), "labels 'A', 'C'"),
        (lambda d: twowh.solve(example(D=d, c=pd.Series({"A": 45}))), "labels 'A',"),
        (lambda d: twowh.solve(example(D=d, c=d[::-1] / 300, k=[1, 2])), "different orders"),
        (lambda d: twowh.evaluate(example(D=d), pd.Series([500, 900])), "labels 0, 1"),
        (lambda d: twowh.solve(example(D=np.ma.array([1, 2], mask=[0, 1]))), "nan in row 1"),
        (lambda d: twowh.evaluate(example(), np.ma.array([5, 9], mask=[1, 0])), "nan in row 0"),
    ],
)
def test_labels_that_do_not_match_and_masked_values_are_refused(call, words):
    with pytest.raises(twowh.InputError, match=words):
        call(pd.Series({"A": 9000, "B": 20000}))


def test_without_a_price_nothing_loses_money():
    assert twowh.decide(example(s=[0, 40, 70]))["loses_money"].tolist() == [False, True, False]
