{#- Pieces that the files of this folder share. Days are counted from 1970-01-01, and (a, b] is the days a + 1 to b. -#}

{% macro part_of(field, day) %}cast(date_part('{{ field }}', {{ spell.day_date(day) }}) as integer){% endmacro %}

{# Completed years, by calendar birthdays. One on 29 February is passed on 1 March. #}
{% macro age_from(year, month, day_of_month, day) -%}
({{ part_of("year", day) }} - {{ year }} - case when {{ part_of("month", day) }} * 100 + {{ part_of("day", day) }} < {{ month }} * 100 + {{ day_of_month }} then 1 else 0 end)
{%- endmacro %}

{% macro age(birth, day) %}{{ age_from(part_of("year", birth), part_of("month", birth), part_of("day", birth), day) }}{% endmacro %}

{# The days of a row of `years` or `hazards` that come before the person's birthday. #}
{% macro before_birthday(year) %}(days_to_birthday + {{ year }}.leap * after_february){% endmacro %}

{# A person's population hazard, summed up to the end of `day`, which lies in the year of that row of `hazards`. #}
{% macro summed_hazard(year, day) -%}
({{ year }}.base + days_to_birthday * {{ year }}.per_day + after_february * {{ year }}.per_leap
        + least({{ day }} - {{ year }}.eve, {{ before_birthday(year) }}) * {{ year }}.hazard_before
        + greatest({{ day }} - {{ year }}.eve - {{ before_birthday(year) }}, 0) * {{ year }}.hazard_after)
{%- endmacro %}

{# Whole numbers add up to the same in any order, and a term that is added and later taken away leaves nothing. So terms
   are summed in units of 1e-15. One that a bigint could not hold takes a unit that is 10^coarseness times as large,
   which still keeps a double's digits, and is summed apart. `size` is at least the size of the term. #}
{% macro coarseness(size) -%}
case when {{ size }} < {{ 4e3 | literal }} then 0 else 3 * cast(floor(ln({{ size }} / 4) / ln({{ 1e3 | literal }})) as integer) end
{%- endmacro %}

{% macro in_units(x, coarseness) -%}
{{ x }} * case when {{ coarseness }} = 0 then {{ 1e15 | literal }} else power({{ 10.0 | literal }}, 15 - {{ coarseness }}) end
{%- endmacro %}

{% macro total(x) %}cast({{ spell.wide_sum(x) }} as decimal(38, 0)){% endmacro %}
