"""What every result shares: a printed form, a notebook display and a data frame."""
