{#- One row of `started`: a row of `people` with its summed hazard at the start.

    `year_zero` plus a calendar year is the person's `cell` of `hazards` in that year. -#}
{% import "lexis/macros.sql" as lexis %}
{% include "lexis/people.sql" %},
{{ spell.small_on_the_right }}
hazards as {{ spell.inlined }} ({{ table }}),
started as (
    select people.*,
        {% if sums == "pohar_perme" %}
        {{ lexis.summed_hazard("at_start", "start_day") }} as hazard_at_start,
        {% endif %}
        at_start.cell - at_start.calendar_year as year_zero
    from people
    {# Everybody has this row. After an inner join, PostgreSQL's planner would expect hardly anybody to be left. #}
    left join hazards as at_start
        on {% for name in matches %}at_start.{{ name }} = people.{{ name }} and {% endfor %}at_start.birth_year = people.birth_year
        and at_start.calendar_year = {{ lexis.part_of("year", "start_day") }} and at_start.piece = 0
    {{ spell.once }}
)
