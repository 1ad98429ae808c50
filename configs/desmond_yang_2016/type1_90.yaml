# Desmond & Yang (2016), Tables 3a and 3b: Type I censoring at the 0.9 quantile.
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
    name: type1
    quantile: 0.9
    of: {name: ig_mixture, m: 2, omega: 2, v: $v, drift: defective}  # the paper's (2.5)
tests:
  score: ig_score_opg
critical:
  ACR: asymptotic
  BCRr: {name: bootstrap, B: 699, quantile: hazen, estimates: restricted}
  BCRu: {name: bootstrap, B: 699, quantile: hazen, estimates: unrestricted}
  FCR: {name: simulated, M: 50_000, at: {v: 0}}
tables:
  3a:
    title: critical values, Type I censoring at the 0.9 quantile
    measure: critical_value
    where: {critical: [BCRr, BCRu, FCR]}
    rows: [level, v]
    columns: [n, critical]
    last_row: FCR
  3b:
    title: rejection rates, Type I censoring at the 0.9 quantile
    where: {critical: [ACR, BCRr, BCRu]}
    rows: [n, v]
    columns: [critical, level]
    sizes_at: {v: 0}
