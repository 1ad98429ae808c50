# Xavier, Vaisakh & Sreedevi (2024), Table 2, with the tests as the paper appears to have computed them.
seed: 2024
M: 10_000
levels: [0.01, 0.05]
grid:
  distribution:
    ig_1_1: {name: inverse_gaussian, mean: 1, shape: 1}
    ig_1_2: {name: inverse_gaussian, mean: 1, shape: 2}
  n: [10, 20, 30, 40, 50]
data: {n: $n, law: $distribution}
tests:
  delta: {name: stein, standard_error: none}
  hk: henze_klar
  ev1: ig_shapiro
  ev2: ig_gamma_ad
  ks: {name: naive_edf, statistic: ks, mean: 1}
  cvm: {name: naive_edf, statistic: cvm, mean: 1, braun: true}
  ad: {name: naive_edf, statistic: ad, mean: 1, braun: true}
critical:
  true_law: {name: simulated, M: 10_000, law: $distribution, tests: [delta, hk]}
  nominal: {name: asymptotic, tests: [ev1, ev2, ks, cvm, ad]}
tables:
  2: {title: "sizes, complete samples", rows: [distribution, level, n], columns: [test, critical]}
