# The 6-MP trial: curves, restricted means, a log(-log) plot and weighted tests
title: The 6-MP trial in acute leukaemia

sources:
  trial: data/leukaemia.csv

cohorts:
  children: {time: time, event: event, unit: weeks}

analyses:
  remission:
    kind: kaplan_meier
    title: Time in remission
    text: The event is a relapse, so survival here means staying in remission.
    by: arm
    at: [10, 20]
    rmst: 23
  proportionality:
    kind: kaplan_meier
    title: Are the hazards proportional?
    by: arm
    at: [10, 20]
    plot: log_log
  tests:
    kind: compare
    title: 6-MP against placebo
    groups: arm
    reference: control
    tests: [logrank, breslow, tarone_ware, peto_prentice, lee_desu]
    worksheet: true

report:
  subtitle: Remission with 6-mercaptopurine or a placebo in 42 children
  intro: The data are from Freireich and others (1963).
  labels:
    arm: {label: Treatment, values: {control: Placebo}}
