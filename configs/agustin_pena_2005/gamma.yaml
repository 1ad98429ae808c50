# Agustin & Peña (2005), Table 3: powers against gamma baselines.
seed: 2005
M: 5000
levels: [0.05]
grid:
  shape: [0.70, 0.85, 0.90, 0.95, 1.00, 1.05, 1.10, 1.15, 1.20, 1.30, 1.50]
data:
  n: 200
  covariates: {name: bernoulli, p: 0.5, redraw: true}
  law: {name: imperfect_repair, baseline: {name: gamma, shape: $shape, scale: 1}, beta: [0], eta: 0.10}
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
  3:
    title: powers against gamma baselines
    rows: [test]
    columns: [shape]
    percent: true
    digits: 2
