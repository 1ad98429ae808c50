# Xavier, Vaisakh & Sreedevi (2024), Tables 2-4 with valid tests: free of the unit of time, and bootstrapped.
seed: 2024
M: 10_000
levels: [0.01, 0.05]
grid:
  distribution:
    ig_1_1: {name: inverse_gaussian, mean: 1, shape: 1}
    ig_1_2: {name: inverse_gaussian, mean: 1, shape: 2}
    weibull_1_2: {name: weibull, shape: 1, scale: 2}
    weibull_1_3: {name: weibull, shape: 1, scale: 3}
    rayleigh_1.5: {name: rayleigh, scale: 1.5}
    chisquare_2: {name: chi_square, df: 2}
    gamma_2_1: {name: gamma, shape: 2, scale: 1}
    lognormal_1_1: {name: lognormal, meanlog: 1, sdlog: 1}
    halfnormal_2.5: {name: half_normal, scale: 2.5}
    pareto_1_1: {name: pareto, shape: 1, scale: 1}
  n: [10, 20, 30, 40, 50]
data: {n: $n, law: $distribution}
tests:
  stein: stein
  delta: {name: stein, standard_error: none}
  jel: stein_jel
  hk_t: henze_klar
  hk_v: {name: henze_klar, form: V}
  ev1: ig_shapiro
  ev2: ig_gamma_ad
  ks: ks
  cvm: cvm
  ad: ad
critical:
  # In place of 10,000 draws for each replicate. Laws with mass near 0 give very small estimates of the shape.
  table: {name: tabulated, low: 1e-7}
tables:
  2-correct:
    title: sizes of the valid tests, complete samples
    where: {distribution: [ig_1_1, ig_1_2]}
    rows: [distribution, level, n]
    columns: [test]
  3-correct:
    title: powers of the valid tests at 1%, complete samples
    where:
      level: 0.01
      distribution: &alternatives
        [weibull_1_2, weibull_1_3, rayleigh_1.5, chisquare_2, gamma_2_1, lognormal_1_1,
         halfnormal_2.5, pareto_1_1]
    rows: [distribution, n]
    columns: [test]
  4-correct:
    title: powers of the valid tests at 5%, complete samples
    where: {level: 0.05, distribution: *alternatives}
    rows: [distribution, n]
    columns: [test]
