# Parametric models: five distributions compared by AIC, and a Weibull regression, on a lung cancer trial.
title: Parametric models of survival in lung cancer

sources:
  veteran: data/veteran.csv

cohorts:
  trial:
    time: time
    event: event
    unit: days
    columns:
      performance: (karnofsky - 60) / 10

analyses:
  distributions:
    kind: parametric
    title: Which distribution fits?
    distribution: [exponential, weibull, gompertz, lognormal, loglogistic]
    at: [30, 180, 365]
  regression:
    kind: parametric
    title: Cell type and performance under a Weibull model
    text: The parameters are those of a man with a squamous tumour and a Karnofsky score of 60.
    distribution: weibull
    covariates: [cell, performance]
    reference: {cell: squamous}

report:
  intro: >
    The data are 137 men in the Veterans' Administration lung cancer trial (Kalbfleisch and Prentice, 1980),
    from R's `survival` package.
  labels:
    cell:
      label: Cell type
      values: {squamous: Squamous, smallcell: Small cell, adeno: Adenocarcinoma, large: Large cell}
    performance: Karnofsky score, per 10 points
