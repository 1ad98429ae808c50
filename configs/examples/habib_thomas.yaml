# The level of the Habib-Thomas chi-square test under censoring, with χ²(4) critical values.
# Random censoring takes about a quarter of the units, and the other two schemes a fifth.
seed: 1986
M: 4000
levels: [0.10, 0.05]
grid:
  n: [50, 200, 800]
  censoring:
    random: {name: exponential, rate: 0.1667}
    type1: {name: type1, quantile: 0.8}
    type2: {name: type2, fraction: 0.2}
data:
  n: $n
  law: &truth {name: inverse_gaussian, mean: 2, shape: 2}
  censoring: $censoring
tests:
  composite: {name: habib_thomas, cells: 5}
  simple: {name: habib_thomas, cells: 5, law: *truth}
critical:
  chi_square: asymptotic
tables:
  level: {title: level of the Habib-Thomas test, rows: [censoring, n], columns: [test, level], digits: 3}
