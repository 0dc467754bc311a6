{#- One row: the people who share `keys` and who leave, or enter late, on one day since the start.

    `died_w` and `died_w2` sum the weights of those who died, and their squares. -#}
{% import "lexis/macros.sql" as lexis %}
{% macro each_key() %}{% for key in keys %}{{ key }}, {% endfor %}{% endmacro %}
{% include "lexis/started.sql" %},
exits as (
    select {{ each_key() }}weight, died,
        to_day - start_day as closes,
        case when entry_day is not null and to_day > start_day then from_day - start_day end as opens,
        {% if sums == "pohar_perme" %}
        exp(least({{ lexis.summed_hazard("at_exit", "to_day") }} - hazard_at_start, {{ most_hazard }})) as w
        {% else %}
        1 as w
        {% endif %}
    from started
    {% if sums == "pohar_perme" %}
    left join hazards as at_exit on at_exit.cell = year_zero + {{ lexis.part_of("year", "to_day") }} and at_exit.piece = 0
    {% endif %}
    {{ spell.gathered }}
),
sized as (
    select exits.*,
        {{ lexis.coarseness("died * w") }} as w_coarseness,
        {{ lexis.coarseness("died * w * w") }} as w2_coarseness
    from exits
)
select {{ each_key() }}closes, {{ "opens" if cohort.has_entry else "cast(null as integer) as opens" }}, w_coarseness, w2_coarseness,
    {% if cohort.weighted %}
    sum(cast(weight as decimal(38, 15))) as people,
    sum(cast(died as decimal(38, 15))) as events,
    {% else %}
    count(*) as people,
    count(case when died > 0 then 1 end) as events,
    {% endif %}
    {{ lexis.total(spell.nearest(lexis.in_units("died * w", "w_coarseness"))) }} as died_w,
    {{ lexis.total(spell.nearest(lexis.in_units("died * w * w", "w2_coarseness"))) }} as died_w2
from sized
{% if cohort.has_entry %}
group by grouping sets (({{ each_key() }}closes, w_coarseness, w2_coarseness), ({{ each_key() }}opens))
{% else %}
group by {{ each_key() }}closes, w_coarseness, w2_coarseness
{% endif %}
