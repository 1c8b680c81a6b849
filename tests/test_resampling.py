"""Resampled p-values: their random numbers, their patterns and their floor."""

import numpy as np
from datasets import synthetic

import jaxsphere as js


def test_each_data_set_of_a_batch_has_its_own_resamples():
    samples = synthetic([20, 30])
    options = {"calibration": "rotation", "n_resamples": 99}
    batch = js.anova([np.broadcast_to(x, (300, *x.shape)) for x in samples], **options)
    assert len(np.unique(batch.null_distribution[:, 0])) == 300
    np.testing.assert_allclose(batch.null_distribution[0], js.anova(samples, **options).null_distribution, rtol=1e-9)
