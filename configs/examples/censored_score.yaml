# Size and power of the score test under Type I censoring, with four kinds of critical value.
seed: 2016
M: 2000
levels: [0.10, 0.05, 0.01]
grid:                       # every combination is one cell; $axis stands for the cell's value
  n: [20, 50, 100]
  v: [0, 0.1, 0.2]
data:
  n: $n
  law: {name: ig_mixture, m: 2, omega: 2, v: $v}
  censoring: {name: type1, quantile: 0.9}
tests:                      # label: component
  score: ig_score_opg
critical:                   # label: how critical values and p-values are found
  ACR: asymptotic
  BCRr: {name: bootstrap, B: 699, estimates: restricted}
  BCRu: {name: bootstrap, B: 699, estimates: unrestricted}
  FCR: {name: simulated, M: 50000, at: {v: 0}}   # its rejection rate is the size-adjusted power
tables:
  power: {measure: rejection_rate, rows: [n, v], columns: [critical, level]}
