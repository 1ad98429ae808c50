# Estimating when a system with warm stand-by units fails, from 100 units tested hot and 100 tested warm.
seed: 1
M: 2000
data:
  n: 200
  law: {name: ig_redundant, mean: 2, shape: 2, r: 0.5}
  covariates: {name: table, rows: [[0], [1]], repeat: true}   # 0 is hot and 1 is warm
estimators:
  r: {name: mle, family: ig_redundant, parameter: r}
  K2(1): {name: system_cdf, at: 1}
  K2(3): {name: system_cdf, at: 3}
  K2(8): {name: system_cdf, at: 8}
  K3(3): {name: system_cdf, at: 3, units: 3}
