# Xavier, Vaisakh & Sreedevi (2024), Table 4. How KS, CvM and AD were computed changes from law to law;
# docs/papers/xavier_2024.md explains the readings. No reading is known for delta and hk.
seed: 2024
M: 10_000
levels: [0.05]
grid:
  distribution:
    weibull_1_2:
      law: {name: weibull, shape: 1, scale: 2}
      ks: {mean: 1}
      cvm_ad: {mean: 1, braun: true}
    weibull_1_3:
      law: {name: weibull, shape: 1, scale: 3}
      ks: {mean: 1}
      cvm_ad: {mean: 1, braun: true}
    rayleigh_1.5:
      law: {name: rayleigh, scale: 1.5}
      ks: {mean: 1}
      cvm_ad: {mean: 1, braun: true}
    chisquare_2:
      law: {name: chi_square, df: 2}
      ks: {mean: null}
      cvm_ad: {mean: null, braun: false}
    gamma_2_1:
      law: {name: gamma, shape: 2, scale: 1}
      ks: {mean: 1}
      cvm_ad: {mean: 1, braun: false}
    lognormal_1_1:
      law: {name: lognormal, meanlog: 1, sdlog: 1}
      ks: {mean: 1}
      cvm_ad: {mean: 1, braun: true}
    halfnormal_2.5:
      law: {name: half_normal, scale: 2.5}
      ks: {mean: 1}
      cvm_ad: {mean: 1, braun: true}
    pareto_1_1:
      law: {name: pareto, shape: 1, scale: 1}
      ks: {mean: 1}
      cvm_ad: {mean: 1, braun: true}
  n: [10, 20, 30, 40, 50]
data: {n: $n, law: $distribution.law}
tests:
  delta: {name: stein, standard_error: none}
  hk: henze_klar
  ev1: ig_shapiro
  ev2: ig_gamma_ad
  ks: {name: naive_edf, statistic: ks, mean: $distribution.ks.mean}
  cvm: {name: naive_edf, statistic: cvm, mean: $distribution.cvm_ad.mean, braun: $distribution.cvm_ad.braun}
  ad: {name: naive_edf, statistic: ad, mean: $distribution.cvm_ad.mean, braun: $distribution.cvm_ad.braun}
critical:
  # In place of 10,000 draws for each replicate. Laws with mass near 0 give very small estimates of the shape.
  table: {name: tabulated, low: 1e-7, tests: [delta, hk]}
  nominal: {name: asymptotic, tests: [ev1, ev2, ks, cvm, ad]}
tables:
  4: {title: "powers at 5%, complete samples", rows: [distribution, n], columns: [test, critical]}
