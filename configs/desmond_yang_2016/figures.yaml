# The paper has no figures. This one shows part of its Tables 1b and 2b.
figures:
  power:
    title: Power at 5% with bootstrap critical values
    results: complete
    x: v
    lines: test
    panels: n
    where: {critical: BCRu, level: 0.05, n: [20, 50, 100]}
    x_label: variance of the drift
