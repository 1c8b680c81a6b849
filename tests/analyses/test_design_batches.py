"""The data sets of a batch have flips of their own, with clusters as without."""

import dataclasses

import numpy as np
from datasets import synthetic

import jaxsphere as js


def test_each_data_set_has_its_own_flips_and_the_first_equals_the_single_call():
    x, groups, sites = np.concatenate(synthetic([24, 24])), np.repeat([0, 1], 24), np.arange(48) // 2
    single = js.anova(x, groups, clusters=sites, n_resamples=99)
    copies = js.anova(np.stack([x] * 64), groups, clusters=sites, n_resamples=99)
    np.testing.assert_allclose(copies.null_distribution[0], single.null_distribution, rtol=1e-7)
    np.testing.assert_allclose(copies.statistic, single.statistic, rtol=1e-9)
    # Their p-values scatter as those of independent runs do.
    p = copies.pvalue.mean()
    assert 0.7 < copies.pvalue.std() / np.sqrt(p * (1 - p) / 99) < 1.3


def test_lazy_cones_are_still_fields():
    cones = js.confidence_cones(synthetic([24, 24]))
    assert "angles" not in vars(cones)
    np.testing.assert_array_equal(dataclasses.asdict(cones)["angles"], cones.angles)
