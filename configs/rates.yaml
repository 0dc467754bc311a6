# Death rates by attained age and calendar period, with SMRs, on synthetic data
title: Mortality after melanoma

sources:
  patients: data/synthetic_registry.csv.gz
  population: data/us_mortality.csv

cohorts:
  melanoma: {source: patients, start: diagnosed, end: last_seen, event: dead, birth: born, where: site = 'Melanoma'}

analyses:
  rates:
    kind: rates
    title: Deaths by attained age and period
    mortality: {source: population, age: age, year: year, match: {sex: sex}, q: q}
    age_bands: [15, 50, 65, 80]
    period_bands: [1995, 2005]

report:
  subtitle: Synthetic data
  intro: >
    The patients are **synthetic**. Expected deaths come from the United States life tables of the National Center
    for Health Statistics.
