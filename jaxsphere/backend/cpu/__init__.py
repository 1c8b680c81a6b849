"""Faster versions, for XLA's CPU compiler, of a few operations on batches. `backend.tuning` decides when they run.

Each gives what the plain code gives, up to rounding, and `tests/backend/test_tuning.py` holds them to that.
Most work on a *tile*: some dozens of data sets along the last axis of every array, one in each SIMD *lane*.
"""
