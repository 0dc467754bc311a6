# Synthetic data. output/ is what riskset 0.1.0 made of this, in format version 1. Never make it again:
# it stands for the folders that users keep.
params: {horizon: 5}
sources:
  patients: patients.csv
cohorts:
  all: {time: years, event: died, weight: people, unit: years}
analyses:
  km: {kind: kaplan_meier, by: site, at: [$horizon]}
for_each: site
