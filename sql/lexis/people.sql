{#- One row of `people`: one row of follow-up on the calendar. The other files of this folder start from it.

    Follow-up covers the days (from_day, to_day]. With `whole_days`, durations are taken to the nearest day. -#}
{% import "lexis/macros.sql" as lexis %}
{% macro in_days(time) -%}
{% if cohort.form == "dates" -%}
{{ "cast(floor(" ~ time ~ ") as integer)" if whole_days else time }}
{%- elif whole_days -%}
cast(floor({{ time }} * {{ cohort.settings.days_per_unit | literal }} + {{ 0.5 | literal }}) as integer)
{%- else -%}
floor({{ time }} * {{ (cohort.settings.days_per_unit * 1e6) | literal }} + {{ 0.5 | literal }}) / {{ 1e6 | literal }}
{%- endif %}
{%- endmacro %}
{# Under a landmark, times count from there. Adding it back may leave noise, which must not cost a day. #}
{% macro since_start(time) -%}
{% if not cohort.landmark -%}
{{ time }}
{%- elif cohort.form == "dates" -%}
(floor(({{ time }} + {{ cohort.landmark | literal }}) * {{ 1e6 | literal }} + {{ 0.5 | literal }}) / {{ 1e6 | literal }})
{%- else -%}
({{ time }} + {{ cohort.landmark | literal }})
{%- endif %}
{%- endmacro %}
{% include "follow_up.sql" %},
dated as (
    select {% for key in keys %}{{ key }}, {% endfor %}

        {% for key in unit_keys %}
        {{ key }},
        {% endfor %}
        {% for name in matches %}
        {{ spell.text(name) }} as {{ name }},
        {% endfor %}
        read_start{{ " + %d" % cohort.landmark_day if cohort.landmark and whole_days }} as start_day,
        {% if whole_days and cohort.form == "dates" and (cohort.settings.max_time or cohort.settings.resolution) %}
        {# Somebody censored at 1826.25 days is still at risk at five years. #}
        read_start + cast(case when event = 1 then floor({{ since_start("exit_time") }}) else ceil({{ since_start("exit_time") }}) end as integer) as to_day,
        {% else %}
        read_start + {{ in_days(since_start("exit_time")) }} as to_day,
        {% endif %}
        {% if cohort.landmark and not whole_days %}
        read_start + {{ in_days(since_start("coalesce(entry_time, 0)")) }} as entry_day,
        {% elif cohort.has_entry %}
        read_start + {{ in_days(since_start("entry_time")) }} as entry_day,
        {% else %}
        cast(null as integer) as entry_day,
        {% endif %}
        {% if cohort.settings.birth %}
        read_birth as birth_day,
        {% elif cohort.settings.age %}
        read_start - cast(floor((read_age + {{ age_offset | literal }}) * {{ cohort.settings.days_per_year | literal }} + {{ 0.5 | literal }}) as integer) as birth_day,
        {% else %}
        read_start as birth_day,
        {% endif %}
        {{ spell.double("events" if cohort.weighted else "event") }} as died,
        {{ spell.double("events + censored" if cohort.weighted else "1") }} as weight
    from follow_up
    {# step = 0, in a form that PostgreSQL's planner expects most rows to meet. #}
    where sign(step) <> 1{{ " and events + censored > 0" if cohort.weighted }}{{ " and " ~ included if included }}
    {{ spell.once }}
),
born as (
    select dated.*,
        {{ lexis.part_of("year", "birth_day") }} as birth_year,
        {{ lexis.part_of("month", "birth_day") }} as birth_month,
        {{ lexis.part_of("day", "birth_day") }} as birth_day_of_month
    from dated
    {{ spell.once }}
),
people as (
    select born.*,
        {% if whole_days %}
        {# Rounding to days must not leave somebody dying without having been at risk. #}
        greatest(start_day, case when entry_day is not null then least(entry_day, to_day - 1) end) as from_day,
        {% else %}
        coalesce(entry_day, start_day) as from_day,
        {% endif %}
        case when birth_month > 2 then 1 else 0 end as after_february,
        {# The days of a common year before the birthday: 275 m / 9 counts the days of whole months. #}
        cast(floor(birth_month * {{ 275.0 | literal }} / 9) as integer) + birth_day_of_month
            - case when birth_month > 2 then 33 else 31 end as days_to_birthday
    from born
    {{ spell.once }}
)
