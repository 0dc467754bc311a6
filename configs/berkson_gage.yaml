# An actuarial life table from yearly tallies of deaths and withdrawals
title: Survival after an operation for cancer

sources:
  tallies: data/berkson_gage.csv

cohorts:
  patients: {time: year, events: died, censored: withdrawn, unit: years}

analyses:
  table:
    kind: life_table
    title: Life table by year since the operation
    intervals: {to: 10, width: 1}

report:
  subtitle: The life table of Berkson and Gage
  intro: >
    The tallies are from Berkson and Gage (1950), as adapted in Armitage, Berry and Matthews,
    *Statistical Methods in Medical Research*.
