"""Wide tables, empty columns and long cells are read rightly. benchmarks/ has their speed."""

import pytest
from support import read_file

from twowh.reading.rows import is_total_label, mentions_total
from twowh.reading.units import split_unit

GAP = " " * 20_000


def study_of(tmp_path, lines):
    (tmp_path / "p.csv").write_text("\n".join(lines), "utf-8")
    return read_file(tmp_path / "p.csv")


def demands(study):
    return study.design.axes[0].column("demand_rate").tolist()


def test_a_mean_is_found_below_many_empty_cells_of_a_wide_export(tmp_path):
    header = "D,c," + ",".join(f"Note {number}" for number in range(127))
    products = [f"{100 + 2 * row},4" + "," * 127 for row in range(500)]
    study = study_of(tmp_path, [header, *products, "599,," + "," * 126 + "- Average"])
    assert demands(study) == list(range(100, 1100, 2))
    assert "Left out as summing up other rows: line 502" in " ".join(study.notes)


def test_a_column_without_a_header_is_kept_only_if_it_has_a_filled_cell(tmp_path):
    study = study_of(tmp_path, ["sku,D,,,", "A,5,, ,", "B,6,,,late"])
    assert list(study.design.axes[0].own) == ["sku", "column_5"]


def test_a_header_is_found_to_the_right_of_many_empty_columns(tmp_path):
    lines = ["," * 300 + line for line in ("sku,D", "A,5", "B,6")]
    assert demands(study_of(tmp_path, lines)) == [5, 6]


def test_each_group_is_added_up_from_its_own_first_row(tmp_path):
    lines = ["sku,D,c", "A,1,4", "B,2,5", "C,3,9", "Tools,,", "E,10,1", "F,20,2", "G,30,3", "H,7,1"]
    doubted = [note for note in study_of(tmp_path, lines).notes if "If it is a total" in note]
    assert [note.split(" (")[0] for note in doubted] == ["Line 4", "Line 8"]


def test_long_gaps_do_not_hide_a_unit_or_a_total():
    assert split_unit(f"M{GAP}(weeks)") == ("M", "weeks")
    assert split_unit(f"M{GAP}weeks") == (f"M{GAP}weeks", "")
    assert mentions_total(f"{GAP}Average")


@pytest.mark.parametrize(
    ("ending", "is_total"), [("(3 items)", True), ("3 items", True), ("Care", False)]
)
def test_what_follows_a_long_gap_decides_whether_a_label_is_a_total(ending, is_total):
    assert is_total_label(f"Total{GAP}{ending}") == is_total
