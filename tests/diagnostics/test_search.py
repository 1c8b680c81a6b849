"""The search for silent errors draws true null hypotheses, and lists a test that is wrong."""

import numpy as np
import pytest
import search

import jaxsphere as js


@pytest.mark.parametrize("dim", [2, 3])
def test_skewed_groups_of_unequal_spread_share_their_mean_direction(dim):
    layout = search.Layout("sites", dim, "rank", np.zeros(4, int), np.array([0, 0, 1, 1]), np.arange(4), None)
    population = search.Population("skewed", np.array([8, 40]), 20, 0, np.zeros(1), 100)
    for effect in (0, 100):
        means = search.draw(np.random.default_rng(0), layout, population, 50_000, effect).mean(axis=0)
        np.testing.assert_allclose(js.to_angles(means[:, :2], 360), 33 + effect * layout.b, atol=0.6)


@pytest.mark.parametrize(("pvalue", "fault"), [(0.01, "rejects B"), (0.5, "misses"), (np.nan, None)])
def test_wrong_answers_are_listed_unless_warned_of(monkeypatch, capsys, pvalue, fault):
    monkeypatch.setattr(search, "unwarned_pvalues", lambda x, layout: np.full((len(x), 1), pvalue))
    search.main(1, 10)
    rows = capsys.readouterr().out.splitlines()[2:-2]
    assert [fault in row for row in rows] == [True] * (5 if fault else 0)
