# Agustin & Peña (2005), Table 2: powers against Weibull baselines.
seed: 2005
M: 5000
levels: [0.05]
grid:
  shape:  # the printed γ, and the usual Weibull shape 1/γ that it stands for
    0.85: 1.17647058824
    0.90: 1.11111111111
    0.95: 1.05263157895
    1.00: 1
    1.05: 0.952380952381
    1.10: 0.909090909091
    1.15: 0.869565217391
data:
  n: 200
  covariates: {name: bernoulli, p: 0.5, redraw: true}
  law: {name: imperfect_repair, baseline: {name: weibull, shape: $shape, scale: 1}, beta: [0], eta: 0.10}
tests:
  pw1: {name: smooth_hazard, order: 1, form: published}
  pw2: {name: smooth_hazard, order: 2, form: published}
  pw3: {name: smooth_hazard, order: 3, form: published}
  pw4: {name: smooth_hazard, order: 4, form: published}
  s1_pw4: {name: smooth_hazard, order: 4, component: 1, form: published}
  s2_pw4: {name: smooth_hazard, order: 4, component: 2, form: published}
  s3_pw4: {name: smooth_hazard, order: 4, component: 3, form: published}
  s4_pw4: {name: smooth_hazard, order: 4, component: 4, form: published}
  ghn2: {name: smooth_hazard, basis: uniformity, variance: predictable, form: published}
  gb4: {name: smooth_hazard, basis: spacings, form: published}
tables:
  2:
    title: powers against Weibull baselines
    rows: [test]
    columns: [shape]
    percent: true
    digits: 2
