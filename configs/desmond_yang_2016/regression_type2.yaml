# Desmond & Yang (2016), Tables 7b and 7c: regression, Type II censoring.
# docs/papers/desmond_yang_2016.md explains the options that follow the paper rather than the defaults.
seed: 2016
M: 2000
levels: [0.10, 0.05, 0.01]
grid:
  n: [50, 100, 200, 500]
  v: [0, 0.05, 0.10, 0.15, 0.20, 0.25]
data:
  n: $n
  covariates: {name: normal, sd: 0.5, count: 2, draw: $v}  # one draw for each cell
  law: {name: ig_regression, gamma: [0.5, 0.25, 0.25], beta: [0.5, 0.25, 0.25], v: $v}
  censoring: {name: type2, fraction: 0.1, last: censored}  # the paper counts the last failure as censored
tests:
  score: ig_score_opg
critical:
  ACR: asymptotic
  BCRr: {name: bootstrap, B: 699, quantile: hazen, estimates: restricted}
  FCR: {name: simulated, M: 50_000, at: {v: 0}}
tables:
  7b:
    title: critical values; regression, Type II censoring
    measure: critical_value
    where: {critical: [BCRr, FCR]}
    rows: [v]
    columns: [n, level]
    last_row: FCR
  7c:
    title: rejection rates; regression, Type II censoring
    where: {critical: [ACR, BCRr]}
    rows: [n, v]
    columns: [critical, level]
    sizes_at: {v: 0}
