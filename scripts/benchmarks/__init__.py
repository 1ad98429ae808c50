"""Each module here, except `timing`, has a `measure()` that yields ratios."""
