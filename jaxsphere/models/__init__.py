"""Clusters, pairs, factors and maps: central sequences as one linear model in a tangent space.

`design` says what was observed and `comparison` what is tested, in NumPy and before the data are seen. The other
modules are pure JAX: `residuals` turns rows into residuals from the null hypothesis, `wald` turns those into a
statistic and its flips, and `term_plan` joins the two.
"""
