{#- One row: one of the first few people who are at risk twice at the same time, with the number of such people. -#}
{% set entry = "coalesce(entry_time, -1)" if cohort.has_entry else "-1" %}
{% include "follow_up.sql" %},
periods as (
    select read_id, {{ entry }} as entry_time,
        lag(exit_time) over (partition by read_id order by exit_time, {{ entry }}) as previous_exit
    from follow_up
    where step = 0
)
select {{ spell.text("read_id") }} as person, count(*) over () as people
from periods
where entry_time < previous_exit * {{ (1 - cohort.noise) | literal }}
group by read_id
order by read_id
limit 5
