"""Monte Carlo studies of statistical tests."""
