# Level and power of the tests that a binary covariate has no effect, with an inverse Gaussian baseline.
# Under either model, beta = 0 is the same null hypothesis.
seed: 1
M: 2000
levels: [0.10]
grid:
  model: {cox: {law: ig_cox, test: ig_cox_effect}, aft: {law: ig_aft, test: ig_aft_effect}}
  censoring: {none: none, exponential: {name: exponential, fraction: 0.25}}
  beta: [0, 0.5]
data:
  n: 100
  law: {name: $model.law, mean: 2, shape: 2, beta: [$beta]}
  covariates: {name: table, rows: [[0], [1]], repeat: true}
  censoring: $censoring
tests:
  lr: $model.test
  wald: {name: $model.test, form: wald}
  gradient: {name: $model.test, form: gradient}
critical:
  asymptotic: asymptotic
  bootstrap: {name: bootstrap, B: 99}
estimators:
  effect: {name: mle, family: $model.law, parameter: beta1}
tables:
  rates: {rows: [model, censoring, beta], columns: [critical, test], sizes_at: {beta: 0}, digits: 3}
  effect: {measure: [bias, empirical_se, model_se, coverage], rows: [model, censoring, beta], se: true}
