citation: >-
  Agustin & Peña (2005), A basis approach to goodness-of-fit testing in recurrent event models.
tables:
  1: {configs: levels.yaml}
  2: {configs: weibull.yaml}
  3: {configs: gamma.yaml}
  text:
    title: Example 3.1, and the figures of sections 4.1 and 5
    rows: [example, quantity, test]
    meanings:
      quantity:
        n_units: n
        n_censored: censored
        beta_hat: beta1
        beta_hat_1: beta1
        beta_hat_2: beta2
        xi_hat: rate
      test:
        pw1: {name: smooth_hazard, order: 1, form: published}
        pw2: {name: smooth_hazard, order: 2, form: published}
        pw3: {name: smooth_hazard, order: 3, form: published}
        pw4: {name: smooth_hazard, order: 4, form: published}
        s1_pw4: {name: smooth_hazard, order: 4, component: 1, form: published}
        s2_pw4: {name: smooth_hazard, order: 4, component: 2, form: published}
        s3_pw4: {name: smooth_hazard, order: 4, component: 3, form: published}
        s4_pw4: {name: smooth_hazard, order: 4, component: 4, form: published}
    examples:
      - {where: {example: example_3_1}, function: "examples.py:variances"}
      - {where: {example: section_4_1}, function: "examples.py:mean_failures"}
      - {where: {example: lhd}, function: "examples.py:machines"}
      - where: {quantity: [statistic, p_value]}
        data: {source: stanford_heart, covariates: age}
        test: $test
      - {data: {source: stanford_heart, covariates: age}, test: smooth_hazard}
