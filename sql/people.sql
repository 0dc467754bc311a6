{#- One row: for a cohort with `id`, the people who share `columns`, and the time at which their rows join.

    `people` counts each person once, on their first row. `joined` counts the rows that end at `exit_time` only to go
    on in the next, which is neither a censoring nor an entry. -#}
{% import "exact_sums.sql" as exact %}
{% set names = columns | list %}
{% set person = "over (partition by " ~ (["read_id"] + names) | join(", ") ~ " order by exit_time)" %}
{% include "follow_up.sql" %},
periods as (
    select {% for name in names %}{{ name }}, {% endfor %}exit_time, event,
        {{ spell.double("events + censored" if cohort.weighted else "1") }} as weight,
        row_number() {{ person }} as period,
        lead({{ "entry_time" if cohort.has_entry else "cast(null as integer)" }}) {{ person }} as next_entry,
        lead({{ "events + censored" if cohort.weighted else "1" }}) {{ person }} as next_weight
    from follow_up
    where step = 0
),
marked as (
    select {% for name in names %}{{ name }}, {% endfor %}

        case when period = 1 then weight else 0 end as people,
        case when event = 0 and next_entry <= exit_time * {{ (1 + cohort.noise) | literal }} then exit_time end as exit_time,
        least(weight, next_weight) as joined
    from periods
)
select {% for name in names %}{{ name }}, {% endfor %}exit_time,
    {{ exact.weights("people", "people") }},
    {{ exact.weights("joined", "joined") }}
from marked
group by {{ (names + ["exit_time"]) | join(", ") }}
