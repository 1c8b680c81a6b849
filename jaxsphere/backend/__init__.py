"""Devices, compiling, batches and random words. `cpu` holds the tuning for CPUs. All private."""
