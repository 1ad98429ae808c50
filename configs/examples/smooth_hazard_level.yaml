# The level of the smooth hazard tests on recurrent events, with a covariate coded 0/1 or 4/5.
# The default form holds its level under both codings; the published form only under the first.
seed: 1
M: 5000
levels: [0.05]
grid:
  n: [50, 200]
  coding:
    0/1: [[0], [1]]
    4/5: [[4], [5]]
  beta: [0, 0.25]
data:
  n: $n
  covariates: {name: table, rows: $coding, repeat: true}
  law: {name: imperfect_repair, baseline: exponential, beta: [$beta], eta: 0.3}
tests:
  order 1: {name: smooth_hazard, order: 1}
  order 3: smooth_hazard
  order 4: {name: smooth_hazard, order: 4}
  uniformity: {name: smooth_hazard, basis: uniformity}
  spacings: {name: smooth_hazard, basis: spacings}
  Weibull null: {name: smooth_hazard, family: weibull}
  Weibull spacings: {name: smooth_hazard, family: weibull, basis: spacings}
  published: {name: smooth_hazard, form: published}
tables:
  level:
    rows: [test]
    columns: [n, coding, beta]
    percent: true
    digits: 1
