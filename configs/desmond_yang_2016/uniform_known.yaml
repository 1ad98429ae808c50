# Desmond & Yang (2016), Tables 5a and 5b: uniform censoring of known form.
# docs/papers/desmond_yang_2016.md explains the options that follow the paper rather than the defaults.
seed: 2016
M: 2000
levels: [0.10, 0.05, 0.01]
grid:
  n: [20, 50, 100, 200, 500]
  v: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
data:
  n: $n
  law: {name: ig_mixture, m: 2, omega: 2, v: $v}
  censoring:
    name: uniform
    quantile: 0.8
    spread: 0.2
    of: {name: ig_mixture, m: 2, omega: 2, v: $v, drift: defective}  # the paper's (2.5)
tests:
  score: ig_score_opg
critical:
  ACR: asymptotic
  BCRr: {name: bootstrap, B: 699, quantile: hazen, estimates: restricted, censoring: estimated}
  BCRu: {name: bootstrap, B: 699, quantile: hazen, estimates: unrestricted, censoring: estimated}
  FCR: {name: simulated, M: 50_000, at: {v: 0}}
tables:
  5a:
    title: critical values, uniform censoring of known form
    measure: critical_value
    where: {critical: [BCRr, BCRu, FCR]}
    rows: [level, v]
    columns: [n, critical]
    last_row: FCR
  5b:
    title: rejection rates, uniform censoring of known form
    where: {critical: [ACR, BCRr, BCRu]}
    rows: [n, v]
    columns: [critical, level]
    sizes_at: {v: 0}
