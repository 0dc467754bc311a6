# Population life tables: life expectancy in the United States by sex, for one year and for a birth cohort.
title: Life tables for the United States

params:
  year: 2010

sources:
  us: data/us_mortality.csv

analyses:
  period:
    kind: population_life_table
    title: The mortality of $year, by sex
    where: year = $year
    by: sex
    age: age
    q: q
  generation:
    kind: population_life_table
    title: People born in 1940, by sex
    text: Each age has the mortality of the year in which it was reached. From age 75, that of 2014 stands in.
    where: year = least(1940 + age, 2014)
    by: sex
    age: age
    q: q

report:
  intro: >
    The probabilities of dying are from the National Center for Health Statistics (public domain), as tabulated in
    `survexp.us` of R's `survival` package.
  labels:
    sex: {label: Sex, values: {female: Female, male: Male}}
