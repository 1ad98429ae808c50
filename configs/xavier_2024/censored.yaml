# Xavier, Vaisakh & Sreedevi (2024), Tables 5 and 6, and the same with valid tests.
# No reading is known that gives the printed powers.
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
  n: [50, 75, 100, 200, 400]
data:
  n: $n
  law: $distribution
  censoring: {name: exponential, fraction: $censored}
tests:
  # The rule of section 3 comes near its level only with known parameters, so this tests the one law IG(1, 1).
  delta: {name: stein, standard_error: reweighted, mean: 1, shape: 1}
  stein: stein
  hk: {name: pseudo_complete, test: henze_klar}
  ev1: &ev1 {name: pseudo_complete, test: ig_shapiro}
  ev2: &ev2 {name: pseudo_complete, test: ig_gamma_ad}
  ev1_warp: *ev1
  ev2_warp: *ev2
  ks: {name: pseudo_complete, test: ks}
  cvm: {name: pseudo_complete, test: cvm}
  ad: {name: pseudo_complete, test: ad}
critical:
  nominal: {name: asymptotic, tests: [delta, ev1, ev2]}
  # In place of a nested bootstrap, whose powers it only approximates; censored_nested.yaml compares the two.
  warp: {name: warp, censoring: kaplan_meier, tests: &valid [stein, hk, ev1_warp, ev2_warp, ks, cvm, ad]}
tables:
  5:
    title: rejection rates, 20% censored
    where: {censored: 0.2, test: &printed [delta, hk, ev1, ev2, ks, cvm, ad]}
    <<: &layout {rows: [distribution, level, n], columns: [test, critical]}
  6:
    title: rejection rates, 40% censored
    where: {censored: 0.4, test: *printed}
    <<: *layout
  5-correct:
    title: rejection rates of the valid tests, 20% censored
    where: {censored: 0.2, critical: warp}
    <<: *layout
  6-correct:
    title: rejection rates of the valid tests, 40% censored
    where: {censored: 0.4, critical: warp}
    <<: *layout
