"""Clusters, pairs and factors: central sequences as one linear model in a tangent space.

`comparison` says what is tested, in NumPy and before the data are seen. The other modules are pure JAX: `residuals`
turns rows into residuals from the null hypothesis, and `wald` turns those into a statistic and its flips.
"""
