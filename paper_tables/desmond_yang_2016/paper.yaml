citation: >-
  Desmond & Yang (2016), Asymptotically refined score and GOF tests for inverse Gaussian models.
tables:
  1a: {configs: complete.yaml}
  1b: {configs: complete.yaml}
  2a: {configs: complete.yaml}
  2b: {configs: complete.yaml}
  3a: {configs: type1_90.yaml}
  3b: {configs: type1_90.yaml}
  4a: {configs: type1_80.yaml}
  4b: {configs: type1_80.yaml}
  5a: {configs: uniform_known.yaml}
  5b: {configs: uniform_known.yaml}
  5c: {configs: uniform_unknown.yaml}
  6a: {configs: regression_complete_null.yaml}
  6b: {configs: regression_complete.yaml}
  6c: {configs: regression_complete.yaml}
  7a: {configs: regression_type2_null.yaml}
  7b: {configs: regression_type2.yaml}
  7c: {configs: regression_type2.yaml}
  8a: {configs: regression_uniform_null.yaml}
  8b: {configs: regression_uniform.yaml}
  8c: {configs: regression_uniform.yaml}
  9: {configs: regression_type1_null.yaml}
  text:
    title: the real-data examples of section 6
    rows: [dataset, quantity, level]
    meanings:
      dataset:
        motorettes: {source: motorettes, covariates: temperature, where: temperature>150}
      quantity:
        lambda: shape
        score_bcr: {estimates: restricted}
        score_bcrr: {estimates: restricted}
        score_bcru: {estimates: unrestricted}
        gamma0_restricted: {name: gamma0, estimates: restricted}
        gamma1_restricted: {name: gamma1, estimates: restricted}
        beta0_restricted: {name: beta0, estimates: restricted}
        beta1_restricted: {name: beta1, estimates: restricted}
        gamma0_unrestricted: {name: gamma0, estimates: unrestricted}
        gamma1_unrestricted: {name: gamma1, estimates: unrestricted}
        beta0_unrestricted: {name: beta0, estimates: unrestricted}
        beta1_unrestricted: {name: beta1, estimates: unrestricted}
        v_unrestricted: {name: v, estimates: unrestricted}
    examples:
      - {where: {quantity: delta}, function: "examples.py:repair_rate"}
      - {where: {quantity: lambda}, data: $dataset, test: ig_score}
      - {where: {dataset: repair_times, quantity: score}, data: $dataset, test: ig_score, quantity: statistic}
      - {where: {quantity: ducharme}, data: $dataset, test: ducharme, quantity: statistic}
      - where: {dataset: repair_times, quantity: score_bcr}
        <<: &repair_bootstrap {data: $dataset, critical: {name: bootstrap, B: 49_999}, quantity: critical_value}
        test: ig_score
      - {where: {quantity: ducharme_bcr}, <<: *repair_bootstrap, test: ducharme}
      # The unrestricted estimate of v is 0 here, and only that fit is reported as barrier and drift.
      - {where: {quantity: [omega, m]}, data: $dataset, test: ig_score_opg, estimates: unrestricted}
      - {where: {quantity: score}, data: $dataset, test: ig_score_opg, quantity: statistic}
      - where: {quantity: [score_bcr, score_bcrr, score_bcru]}
        data: $dataset
        test: ig_score_opg
        critical: {name: bootstrap, B: 49_999, estimates: $quantity.estimates}
        quantity: critical_value
      - {data: $dataset, test: ig_score_opg, quantity: $quantity.name, estimates: $quantity.estimates}
