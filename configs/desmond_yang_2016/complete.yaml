# Desmond & Yang (2016), Tables 1a-2b: complete samples.
# docs/papers/desmond_yang_2016.md explains the options that follow the paper rather than the defaults.
seed: 2016
M: 5000
levels: [0.10, 0.05, 0.01]
grid:
  n: [20, 50, 100, 200, 500]
  v: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
data:
  n: $n
  law: {name: ig_mixture, m: 2, omega: 2, v: $v}
tests:
  score: ig_score
  R3: ducharme
critical:
  ACR: asymptotic
  BCRr: {name: bootstrap, B: 999, quantile: hazen, estimates: restricted}
  BCRu: {name: bootstrap, B: 999, quantile: hazen, estimates: unrestricted}
  FCR: {name: simulated, M: 50_000, at: {v: 0}}
tables:
  1a:
    title: critical values of the score test
    measure: critical_value
    where: {test: score, critical: [BCRr, BCRu, FCR]}
    rows: [level, v]
    columns: [n, critical]
    last_row: FCR
  1b:
    title: rejection rates of the score test
    where: {test: score, critical: [ACR, BCRr, BCRu]}
    rows: [n, v]
    columns: [critical, level]
    sizes_at: {v: 0}
  2a:
    title: critical values of Ducharme's test
    measure: critical_value
    where: {test: R3, critical: [BCRr, BCRu, FCR]}
    rows: [level, v]
    columns: [n, critical]
    last_row: FCR
  2b:
    title: rejection rates of Ducharme's test
    where: {test: R3, critical: [ACR, BCRr, BCRu]}
    rows: [n, v]
    columns: [critical, level]
    sizes_at: {v: 0}
