"""Semi-discrete entropic transport: Newton's method on smoothed cells."""
