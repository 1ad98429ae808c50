# One paper's test on another's alternative: does the Stein-type test notice a drift that varies between
# units as well as the score test that was built for it? v = 0 is the inverse Gaussian null.
seed: 1
M: 2000
levels: [0.05]
grid:
  censored: [0, 0.2]
  n: [50, 100]
  v: [0, 0.2, 0.4, 0.6]
data:
  n: $n
  law: {name: ig_mixture, m: 2, omega: 2, v: $v}
  censoring: {name: exponential, fraction: $censored}
tests:
  stein: stein
  score: ig_score_opg
critical:
  bootstrap: {name: bootstrap, B: 199, censoring: kaplan_meier}
tables:
  power:
    title: size and power against a random drift
    rows: [censored, n, v]
    columns: [test]
    se: true
    sizes_at: {v: 0}
