# A life table from counts of survivors at each anniversary, by year of treatment, through a query
title: Survival after treatment, from anniversary counts

sources:
  survivors: data/synthetic_anniversaries.csv
  # Those who are missing at the next anniversary died in between. Those alive at the last one are censored there.
  tallies:
    query: >
      select anniversary,
             coalesce(alive - next_alive, 0) as died,
             case when next_alive is null then alive else 0 end as withdrawn
      from (select *, lead(alive) over (partition by treated order by anniversary) as next_alive from survivors) as pairs

cohorts:
  patients: {source: tallies, time: anniversary, events: died, censored: withdrawn, unit: years}

analyses:
  table:
    kind: life_table
    title: All years of treatment together
    text: >
      Patients are withdrawn exactly at an anniversary, so they are not exposed in the year that follows it.
    intervals: {to: 5, width: 1}
    censoring: start

report:
  subtitle: Synthetic data
  intro: The counts are **synthetic**. Each year's patients add to the table for as long as they have been followed.
