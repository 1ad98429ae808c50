# The one-sample Type II study that Desmond & Yang (2016) mention and omit.
seed: 1
M: 2000
grid:
  n: [20, 50, 100, 200]
  censored: [0.1, 0.2]
  v: [0, 0.3, 0.6]
data:
  n: $n
  law: {name: ig_mixture, m: 2, omega: 2, v: $v}
  censoring: {name: type2, fraction: $censored}
tests:
  score: ig_score_opg
critical:
  ACR: asymptotic
  BCRr: {name: bootstrap, B: 699, estimates: restricted}
  BCRu: {name: bootstrap, B: 699, estimates: unrestricted}
tables:
  rates: {rows: [censored, n, v], columns: [critical, level], sizes_at: {v: 0}}
