"""Sorting the user's rows into groups: order, missing values, further columns and pandas indexes."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from datasets import synthetic

import jaxsphere as js
from jaxsphere.data.grouped import gather

A, B = synthetic([4, 5], kappas=[30, 30])
X, GROUPS = np.concatenate([A, B]), ["a"] * 4 + ["b"] * 5


def test_order_sets_the_groups_order():
    for form in ((X, GROUPS), ({"a": A, "b": B}, None)):
        data = gather(*form, False, "raise", order=np.array(["b", "a"]))
        assert (data.labels, data.rows[1].tolist()) == (("b", "a"), [0, 1, 2, 3])
        np.testing.assert_allclose(data.samples[0][0], B)


def test_numbers_order_labels_that_were_read_as_text():
    assert gather(X, ["10"] * 4 + ["5"] * 5, False, "raise", order=[5, 10]).labels == ("5", "10")


@pytest.mark.parametrize(
    ("order", "message"),
    [(["b"], r"leaves out \['a'\]"), (["a", "c"], "'c', which is no group"), (["a", "a"], "twice"), ("ab", "a list")],
)
def test_a_wrong_order_is_refused(order, message):
    with pytest.raises((ValueError, TypeError), match=message):
        gather(X, GROUPS, False, "raise", order=order)


def test_columns_follow_the_rows_through_omission_and_counts():
    sites, counts = ["p", None, "q", "q", "r", "r", "s", "s", "p"], [2, 1, 0, 1, 1, pd.NA, 1, 3, 1]
    for x, groups, split in ((X, GROUPS, list), ([A, B], None, lambda v: [v[:4], v[4:]])):
        data = gather(x, groups, False, "omit", split(counts), columns={"clusters": split(sites)})
        assert [rows.tolist() for rows in data.rows] == [[0, 0, 3], [4, 6, 7, 7, 7, 8]]
        assert [codes.tolist() for codes in data.codes("clusters")] == [[0, 0, 1], [2, 3, 3, 3, 3, 0]]
        assert data.n_omitted == 2
        np.testing.assert_allclose(data.samples[1][0], X[data.rows[1]])
    with pytest.raises(ValueError, match="Row 1 .* missing label in clusters.*omit"):
        gather(X, GROUPS, False, "raise", columns={"clusters": sites})


def holed(value):
    rows = X.tolist()
    rows[2][1] = value
    return rows


MASKED = np.ma.masked_equal(holed(999), 999)
MASKED_LABELS = np.ma.masked_equal([1, 1, -9, 1, 2, 2, 2, 2, 2], -9)


@pytest.mark.parametrize(
    ("x", "groups"),
    [
        (MASKED, GROUPS),
        (list(MASKED), GROUPS),
        ([MASKED[:4], MASKED[4:]], None),
        (holed(np.ma.masked), GROUPS),
        (holed(pd.NA), GROUPS),
        (holed(None), GROUPS),
        (pd.DataFrame(holed(pd.NA)), GROUPS),
        (pd.DataFrame(holed(None), dtype="Float64"), GROUPS),
        (pl.DataFrame(holed(None), orient="row"), pl.Series(GROUPS)),
        (X, MASKED_LABELS),
        (X, list(MASKED_LABELS)),
        (X, pd.array(MASKED_LABELS.tolist(), dtype="Int64")),
        (X, pl.Series(MASKED_LABELS.tolist())),
        (X, [("x", label) for label in MASKED_LABELS]),
    ],
)
def test_missing_values_of_every_kind(x, groups):
    data = gather(x, groups, False, "omit")
    assert (data.n_omitted, data.rows[0].tolist(), data.sizes) == (1, [0, 1, 3], (3, 5))
    with pytest.raises(ValueError, match="Row 2 .*missing.*omit"):
        gather(x, groups, False, "raise")


def test_the_same_index_in_another_order():
    x, groups = pd.DataFrame(X), pd.Series(GROUPS)[::-1]
    with pytest.warns(js.JaxsphereWarning, match=r"another order.*groups\.loc\[x\.index\].*groups\.to_numpy\(\)"):
        gather(x, groups, False, "raise")
    assert gather(x, groups.loc[x.index], False, "raise").rows[0].tolist() == [0, 1, 2, 3]
    assert gather(x, groups.to_numpy(), False, "raise").rows[0].tolist() == [5, 6, 7, 8]
    with pytest.warns(js.JaxsphereWarning, match="groups and counts have the same index"):
        gather(X, groups, False, "raise", pd.Series(range(1, 10)))
    assert gather(x, groups.set_axis(range(20, 29)), False, "raise").sizes == (4, 5)


def test_what_was_read_is_kept(tmp_path):
    (tmp_path / "times.csv").write_text("group,time\na,23:00\na,23:30\nb,01:00\nb,02:00\n")
    data = gather(js.read_directions(tmp_path / "times.csv", "group"), None, False, "raise")
    assert data.select([1]).units.period == 24
