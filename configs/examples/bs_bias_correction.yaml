# Bias and coverage of the Birnbaum-Saunders estimates under Type II censoring, with and without correction.
seed: 1
M: 10_000
grid:
  n: [20, 40]
  censoring: [0, 0.2, 0.5]
data:
  n: $n
  law: {name: birnbaum_saunders, alpha: 0.5, beta: 1}
  censoring: {name: type2, fraction: $censoring}
estimators:
  alpha: {name: mle, family: birnbaum_saunders, parameter: alpha}
  corrected: bs_corrected_alpha
  beta: {name: mle, family: birnbaum_saunders, parameter: beta}
