# Interval censoring: Turnbull's curve and a Weibull model, where an event is known only to lie between two visits.
title: Time to breast retraction after treatment for early breast cancer

sources:
  visits: data/cosmesis.csv

cohorts:
  patients: {between: [after, by_month], unit: months}

analyses:
  curves:
    kind: turnbull
    title: Time free of retraction, by treatment
    text: Here, survival means being free of breast retraction.
    by: arm
    at: [12, 25, 40]
  effect:
    kind: parametric
    title: The effect of adding chemotherapy
    distribution: weibull
    covariates: [arm]
    factors: [arm]

report:
  intro: >
    Women treated for early breast cancer were examined every few months, so a retraction is known only to have begun
    between two visits. The data are from Finkelstein and Wolfe (1985), by way of R's `KMsurv` package.
  labels:
    arm: {label: Treatment, values: {1: Radiotherapy, 2: Radiotherapy and chemotherapy}}
