"""One question a file: check the data, run a test, return a result of NumPy arrays."""
