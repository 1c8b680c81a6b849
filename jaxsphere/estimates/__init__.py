"""Estimates that go with a test: mean directions, confidence cones and effect sizes."""
