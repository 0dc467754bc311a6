{#- One row: the people who share the values of `matches`, with the dates and ages that their follow-up spans.

    `first_day` is the first on which a population hazard is needed; weights need it from the start. -#}
{% import "lexis/macros.sql" as lexis %}
{% set since = "start_day" if sums == "pohar_perme" else "cast(floor(from_day) as integer)" %}
{% include "lexis/people.sql" %}

select {% for name in matches %}{{ name }}, {% endfor %}

    min(start_day) as earliest_start,
    {{ spell.double("max(to_day)") }} as latest_end,
    min(case when to_day > from_day then {{ since }} + 1 end) as first_day,
    {{ spell.double("max(case when to_day > from_day then to_day end)") }} as last_day,
    min(birth_year) as first_birth_year,
    max(birth_year) as last_birth_year,
    min({{ lexis.age_from("birth_year", "birth_month", "birth_day_of_month", since ~ " + 1") }}) as youngest,
    {{ spell.double("max(to_day - birth_day)") }} as longest_life
from people
{% if matches %}
group by {{ matches | join(", ") }}
{% endif %}
