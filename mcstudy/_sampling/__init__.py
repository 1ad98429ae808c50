"""From a law to observed data: covariates and censoring."""
