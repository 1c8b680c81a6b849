"""Checks of a test's assumptions on the data, and the warnings that they raise."""
