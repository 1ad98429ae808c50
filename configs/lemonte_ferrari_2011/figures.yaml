# Lemonte & Ferrari (2011), Figure 1. Draw it with `mcstudy plot lemonte_ferrari_2011`.
# The values of α are chosen here, to span the shapes of the law.
figures:
  figure_1:
    kind: law
    title: Birnbaum-Saunders density and hazard rate, β = 1
    measure: [density, hazard]
    x_range: [0, 3]
    laws:
      α = 0.3: {name: birnbaum_saunders, alpha: 0.3, beta: 1}
      α = 0.5: {name: birnbaum_saunders, alpha: 0.5, beta: 1}
      α = 0.75: {name: birnbaum_saunders, alpha: 0.75, beta: 1}
      α = 1: {name: birnbaum_saunders, alpha: 1, beta: 1}
      α = 1.5: {name: birnbaum_saunders, alpha: 1.5, beta: 1}
