"""P-values by resampling, for any test: one resampler, and a file for each way to make the resamples."""
