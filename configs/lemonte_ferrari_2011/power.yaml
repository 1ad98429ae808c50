# Lemonte & Ferrari (2011), Table 3. The null values stay fixed, and the data move one parameter at a time.
seed: 2011
M: 10_000
levels: [0.10]
grid:
  n: [80, 120, 150]
  censoring: [0, 0.2, 0.4]
  beta: [1, 1.04, 1.10, 1.13]
  alpha: [0.5, 0.54, 0.58, 0.60]
exclude:
  - {alpha: [0.54, 0.58, 0.60], beta: [1.04, 1.10, 1.13]}
data:
  n: $n
  law: {name: birnbaum_saunders, alpha: $alpha, beta: $beta}
  censoring: {name: type2, fraction: $censoring}
tests:
  lr_alpha: {name: bs_lr, alpha: 0.5}
  gradient_alpha: {name: bs_gradient, alpha: 0.5}
  adjusted_gradient_alpha: {name: bs_adjusted_gradient, alpha: 0.5}
  lr_beta: {name: bs_lr, beta: 1}
  gradient_beta: {name: bs_gradient, beta: 1}
tables:
  3:
    title: rejection rates of the tests of alpha = 0.5 and of beta = 1
    rows: [n, censoring, beta, alpha]
    columns: [test]
    percent: true
