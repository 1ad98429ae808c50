"""Users' own statistics, samplers and estimators."""
