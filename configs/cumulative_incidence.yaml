# Competing risks: the cumulative incidence of malignancy and of death without it, with Gray's test.
title: Malignancy and death after monoclonal gammopathy

sources:
  mgus: data/mgus.csv

cohorts:
  patients: {time: time / 12, event: cause is not null, cause: cause, unit: years}

analyses:
  incidence:
    kind: cumulative_incidence
    title: The first event, by sex
    by: sex
    at: [5, 10, 20]

report:
  intro: >
    1,384 people with monoclonal gammopathy of undetermined significance were followed until they developed a
    plasma-cell malignancy or died without one. The data are from Kyle and others (2002), by way of R's `survival`
    package.
  labels:
    sex: {label: Sex, values: {F: Women, M: Men}}
    cause: {label: First event, values: {death: Death without malignancy, malignancy: Plasma-cell malignancy}}
