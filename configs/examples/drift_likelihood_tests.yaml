# Size of the four likelihood tests of v = 0, which Desmond & Yang (2016) discuss in their section 7.
# Three of them fit the full mixture to every bootstrap sample.
seed: 1
M: 2000
levels: [0.10, 0.05]
grid:
  censored: [0, 0.2]
  n: [30, 100]
data:
  n: $n
  law: {name: ig_mixture, m: 2, omega: 2, v: 0}
  censoring: {name: type1, fraction: $censored}
tests:
  score: ig_score_opg
  LR: ig_lr
  Wald: ig_wald
  gradient: ig_gradient
critical:
  normal: asymptotic
  bootstrap: {name: bootstrap, B: 199}
tables:
  size: {rows: [censored, n, test], columns: [critical, level], sizes_at: {n: [30, 100]}}
