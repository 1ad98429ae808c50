# Lemonte & Ferrari (2011), Tables 1 and 2: null rejection rates under Type II censoring.
seed: 2011
M: 10_000
levels: [0.10, 0.05]
grid:
  n: [20, 40]
  censoring: [0, 0.1, 0.2, 0.3, 0.4, 0.5]
  alpha: [0.1, 0.3, 0.5, 0.75, 1.0]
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
tables:
  1:
    title: null rejection rates of the tests of alpha
    where: {test: [lr_alpha, gradient_alpha, adjusted_gradient_alpha]}
    <<: &layout {rows: [censoring, alpha], columns: [n, test, level], percent: true}
  2:
    title: null rejection rates of the tests of beta
    where: {test: [lr_beta, gradient_beta]}
    <<: *layout
