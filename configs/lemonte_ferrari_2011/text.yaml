# Lemonte & Ferrari (2011), section 4: a large alpha, and the Wald and score tests.
seed: 2011
M: 10_000
levels: [0.10]
grid:
  n: [20]
  alpha: [0.75, 1.8]
  censoring: [0.1, 0.3, 0.5]
exclude:
  - {alpha: 1.8, censoring: [0.3, 0.5]}
data:
  n: $n
  law: {name: birnbaum_saunders, alpha: $alpha, beta: 1}
  censoring: {name: type2, fraction: $censoring}
tests:
  lr_alpha: {name: bs_lr, alpha: $alpha}
  gradient_alpha: {name: bs_gradient, alpha: $alpha}
  adjusted_gradient_alpha: {name: bs_adjusted_gradient, alpha: $alpha}
  lr_beta: {name: bs_lr, beta: 1}
  gradient_beta: {name: bs_gradient, beta: 1}
  wald_beta: {name: bs_wald, beta: 1}
  score_beta: {name: bs_score, beta: 1, negative: keep}   # the printed rates count these as not rejecting
tables:
  text: {rows: [alpha, censoring], columns: [test], percent: true}
