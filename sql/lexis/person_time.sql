{#- One row: the days lived and the deaths of the people who share `keys` and `matches`, at one age in one year.

    For a robust variance, only those share a row who also have the same `unit_keys` and the same whole follow-up. -#}
{% import "lexis/macros.sql" as lexis %}
{% import "exact_sums.sql" as exact %}
{% set same_follow_up = ["start_day", "birth_day", "first_day", "last_day", "dies"] if robust else [] %}
{% set names = keys + matches + unit_keys + same_follow_up %}
{# Pohar Perme's weights use the population's hazard from the start, also before a late entry. #}
{% set since = "start_day" if sums == "pohar_perme" else "from_day" %}
{% include "lexis/people.sql" %},
followed as (
    select people.*, from_day as first_day, to_day as last_day, case when died > 0 then 1 else 0 end as dies,
        {{ lexis.part_of("year", "ceil(" ~ since ~ ")") }} as first_year,
        {{ lexis.part_of("year", "ceil(to_day)") }} as last_year
    from people
    {{ spell.once }}
),
{{ spell.small_on_the_right }}
steps as ({{ steps }}),
years as (
    select calendar.*, had_birthday
    from ({{ table }}) as calendar
    {{ spell.cross_join("(values (0), (1)) as halves(had_birthday)", "eve", "had_birthday") }}
),
stretches as (
    select {% for name in names %}{{ name }}, {% endfor %}weight, died, {{ since }} as from_day, to_day,
        years.calendar_year,
        years.calendar_year - birth_year - 1 + had_birthday as attained_age,
        years.eve + had_birthday * {{ lexis.before_birthday("years") }} as low,
        years.eve + case when had_birthday = 1 then 365 + years.leap else {{ lexis.before_birthday("years") }} end as high
    from followed
    left join steps on steps.later_years = last_year - first_year
    left join years on years.calendar_year = first_year + steps.step
    {{ spell.once }}
),
cells as (
    select {% for name in names %}{{ name }}, {% endfor %}calendar_year, attained_age, weight,
        weight * (least(high, to_day) - greatest(low, from_day)) as days,
        case when to_day <= high then died else 0 end as died
    from stretches
    {# A death on the day of the start has no follow-up, and still belongs to that day's cell. #}
    where low < high and low < to_day and (high > from_day or high = to_day)
    {{ spell.once }}
)
select {% for name in names %}{{ name }}, {% endfor %}calendar_year, attained_age,
    {% if robust %}
    {{ exact.weights("weight", "people") }},
    {% endif %}
    {{ exact.weights("days", "days") }},
    {{ exact.weights("died", "died") }}
from cells
group by {{ (names + ["calendar_year", "attained_age"]) | join(", ") }}
