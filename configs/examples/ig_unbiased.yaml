# Minimum-variance unbiased against maximum likelihood estimates, in small inverse Gaussian samples.
seed: 1
M: 100_000
grid:
  time: [0.5, 2, 5]
  method: [ig_unbiased, mle]
data:
  n: 10
  law: {name: inverse_gaussian, mean: 2, shape: 2}
estimators:
  shape: {name: $method, parameter: shape}
  pdf: {name: $method, parameter: pdf, at: $time}
  cdf: {name: $method, parameter: cdf, at: $time}
tables:
  curves:
    measure: [bias, empirical_se]
    where: {estimator: [pdf, cdf]}
    rows: [estimator, time]
    columns: [measure, method]
    digits: 5
    se: true
  shape:
    measure: [bias, mse, coverage]
    where: {estimator: shape, time: 2}
    rows: [method]
    se: true
