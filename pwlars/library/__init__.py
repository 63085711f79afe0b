"""What Python callers get: frames in, and results that predict, plot and show themselves."""
