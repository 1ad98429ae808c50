# Agustin & Peña (2005), Table 1: levels under an exponential baseline.
seed: 2005
M: 5000
levels: [0.05]
grid:
  eta: [0.30, 0.10, 0.05]
  n: [50, 100, 200]
data:
  n: $n
  covariates: {name: bernoulli, p: 0.5, redraw: true}
  law: {name: imperfect_repair, baseline: exponential, beta: [0], eta: $eta}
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
  1:
    title: levels under an exponential baseline
    rows: [test]
    columns: [eta, n]
    percent: true
    digits: 2
