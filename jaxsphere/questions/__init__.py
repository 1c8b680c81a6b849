"""Tests of other things than a common mean direction, as plans that read one data set's rows, (n, k)."""
