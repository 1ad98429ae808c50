# Desmond & Yang (2016), Table 6a: the statistic's null distribution; regression, complete data.
# docs/papers/desmond_yang_2016.md explains the options that follow the paper rather than the defaults.
seed: 2016
M: 50_000
grid:
  n: [20, 50, 100, 200, 500, 1000, 2000, 5000, 10_000]
data:
  n: $n
  covariates: {name: normal, sd: 0.5, count: 2}
  law: {name: ig_regression, gamma: [0.5, 0.25, 0.25], beta: [0.5, 0.25, 0.25]}
tests:
  score: ig_score_opg
tables:
  6a:
    title: null distribution of the score statistic; regression, complete data
    measure: [q0.01, q0.05, q0.1, q0.9, q0.95, q0.99, mean, sd]
    rows: [n]
    columns: [measure]
