# Agustin & Peña (2005), Figures 1 and 2. Draw them with `mcstudy plot agustin_pena_2005`.
figures:
  figure_1:
    title: Powers against Weibull baselines
    results: weibull
    x_label: γ (the Weibull shape is 1/γ)
    <<: &powers
      x: shape
      lines: test
      y_label: power
      # s1_pw4 is the same test as pw1.
      where: {test: [pw1, pw2, pw3, pw4, s2_pw4, s3_pw4, s4_pw4]}
  figure_2:
    title: Powers against gamma baselines
    results: gamma
    x_label: gamma shape
    <<: *powers
