# Cox regression: hazard ratios in a lung cancer trial, and a time-varying covariate in a transplant programme.
title: Hazard ratios from Cox regression

sources:
  veteran: data/veteran.csv
  heart: data/heart.csv

cohorts:
  trial:
    source: veteran
    time: time
    event: event
    unit: days
    columns:
      performance: karnofsky / 10
      decades: age / 10
  # A patient who had a transplant has two rows: one before it, and one after.
  programme: {source: heart, id: id, entry: entry, time: time, event: event, unit: days}

analyses:
  lung_cancer:
    kind: cox
    cohort: trial
    title: Death in the lung cancer trial
    covariates: [arm, cell, performance, decades]
    factors: [arm]
    reference: {cell: squamous}
  transplant:
    kind: cox
    cohort: programme
    title: Death before and after a heart transplant
    text: Patients count as transplanted only from the day of their operation.
    covariates: [transplant, surgery, age]
    factors: [transplant, surgery]

report:
  intro: >
    The first model is of 137 men in the Veterans' Administration lung cancer trial (Kalbfleisch and Prentice, 1980).
    The second is of 103 patients accepted by the Stanford heart transplant programme (Crowley and Hu, 1977).
    Both data sets come from R's `survival` package.
  labels:
    arm: {label: Chemotherapy, values: {1: Standard drug, 2: Test drug}}
    cell:
      label: Cell type
      values: {squamous: Squamous, smallcell: Small cell, adeno: Adenocarcinoma, large: Large cell}
    performance: Karnofsky score, per 10 points
    decades: Age, per 10 years
    transplant: {label: Transplant, values: {0: Waiting, 1: Transplanted}}
    surgery: {label: Surgery, values: {0: No earlier bypass, 1: Earlier bypass}}
    age: Age, per year
