# Xavier, Vaisakh & Sreedevi (2024), Figures 1-6. Draw them with `mcstudy plot xavier_2024`.
# They show the regenerated tables; docs/papers/xavier_2024.md says where those differ from print.
figures:
  figure_1:
    title: Sizes, complete samples
    results: size
    <<: &by_n {x: n, lines: [test, critical]}
    panels: [distribution, level]
  figure_2:
    title: Powers at 1%, complete samples
    results: power_1_percent
    <<: *by_n
  figure_3:
    title: Powers at 5%, complete samples
    results: power_5_percent
    <<: *by_n
  figure_4:
    title: Sizes, censored samples
    results: censored
    <<: *by_n
    panels: [censored, level]
    where: {distribution: ig_1_1, test: &printed [delta, hk, ev1, ev2, ks, cvm, ad]}
  figure_5:
    title: Powers, 20% censored
    results: censored
    <<: *by_n
    panels: [level, distribution]
    where:
      censored: 0.2
      test: *printed
      distribution: &alternatives [gamma_2_1, lognormal_1_1, weibull_3_3, rayleigh_1.5]
  figure_6:
    title: Powers, 40% censored
    results: censored
    <<: *by_n
    panels: [level, distribution]
    where: {censored: 0.4, test: *printed, distribution: *alternatives}
