# Does a bootstrap repair the size of the Birnbaum-Saunders tests in small, heavily censored samples,
# and what power is left? The null value of alpha is 0.5, so the rows at 0.5 are sizes.
seed: 1
M: 2000
levels: [0.10, 0.05]
grid:
  n: [10, 20]
  alpha: [0.5, 0.8]
data:
  n: $n
  law: {name: birnbaum_saunders, alpha: $alpha, beta: 1}
  censoring: {name: type2, fraction: 0.3}
tests:
  lr: {name: bs_lr, alpha: 0.5}
  gradient: {name: bs_gradient, alpha: 0.5}
  adjusted: {name: bs_adjusted_gradient, alpha: 0.5}
  wald: {name: bs_wald, alpha: 0.5}
critical:
  asymptotic: asymptotic
  bootstrap: {name: bootstrap, B: 499}
tables:
  rates: {rows: [n, alpha, test], columns: [level, critical], sizes_at: {alpha: 0.5}}
