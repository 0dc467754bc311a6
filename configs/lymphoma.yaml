# Kaplan-Meier curves, a life table and a log-rank test for two stages of lymphoma
title: Survival with diffuse histiocytic lymphoma, by stage

sources:
  patients: data/lymphoma.csv

cohorts:
  patients: {time: time, event: event, unit: days}

analyses:
  km:
    kind: kaplan_meier
    title: Survival by stage
    by: stage
    at: [90, 180, 270]
  table:
    kind: life_table
    title: Life table in intervals of 60 days
    by: stage
    intervals: {to: 360, width: 60}
  logrank:
    kind: compare
    title: Stage 4 against stage 3
    groups: stage
    tests: [logrank, logrank_simple]

report:
  subtitle: 80 patients at stages 3 and 4
  intro: >
    The data are from McKelvey and others (1976), as printed in Armitage, Berry and Matthews,
    *Statistical Methods in Medical Research*.
  labels:
    stage: {label: Stage, values: {3: Stage 3, 4: Stage 4}}
