# One cohort in several groupings, with bands, totals, a param, strata and a test for trend
title: Survival with advanced lung cancer

params:
  min_age: 18

sources:
  patients: data/lung.csv

cohorts:
  patients:
    time: time / 30.4375
    event: status = 2
    unit: months
    where: [age >= $min_age, ecog is not null]
    columns:
      age_group: {cut: age, breaks: [0, 60, 70], labels: [Under 60, 60 to 69, 70 or over]}
      performance: least(ecog, 2)

analyses:
  by_sex:
    kind: kaplan_meier
    title: Survival by sex
    by: sex
    totals: sex
    at: [6, 12, 24]
  by_performance:
    kind: kaplan_meier
    title: Survival by performance status
    by: performance
    at: [6, 12]
  by_sex_and_age:
    kind: kaplan_meier
    title: Deaths by sex and age
    by: [sex, age_group]
    at: [12]
    plot: failure
  table:
    kind: life_table
    title: Life table by sex
    by: sex
    intervals: {to: 24, width: 6}
  performance_test:
    kind: compare
    title: Performance status, allowing for sex
    groups: performance
    strata: sex
    tests: [logrank, trend]
    pairs: true

report:
  subtitle: Patients of the North Central Cancer Treatment Group
  intro: The data are from Loprinzi and others (1994), through R's `survival` package.
  labels:
    sex: {label: Sex, values: {1: Men, 2: Women}}
    age_group: Age
    performance: {label: Performance status, values: {0: ECOG 0, 1: ECOG 1, 2: ECOG 2 or 3}}
