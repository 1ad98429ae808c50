# Xavier, Vaisakh & Sreedevi (2024), the first rows of Tables 5 and 6: the nested bootstrap against warp.
seed: 2024
M: 10_000
levels: [0.01, 0.05]
grid:
  censored: [0.2, 0.4]
  distribution:
    ig_1_1: {name: inverse_gaussian, mean: 1, shape: 1}
    gamma_2_1: {name: gamma, shape: 2, scale: 1}
    lognormal_1_1: {name: lognormal, meanlog: 1, sdlog: 1}
    weibull_3_3: {name: weibull, shape: 3, scale: 3}
    rayleigh_1.5: {name: rayleigh, scale: 1.5}
  n: [50]
data:
  n: $n
  law: $distribution
  censoring: {name: exponential, fraction: $censored}
tests: [stein]
critical:
  nested: {name: bootstrap, B: 399, censoring: kaplan_meier}
  warp: {name: warp, censoring: kaplan_meier}
tables:
  5-nested:
    title: rejection rates of the censored Stein-type test, nested bootstrap against warp
    rows: [censored, distribution]
    columns: [level, critical]
