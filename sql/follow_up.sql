{#- One row of `follow_up`: one row of the source, as follow-up. The other files start from it.

    step        0, or the number of the first step at which the row leaves the cohort
    exit_time   the end of follow-up; for dates, in days
    entry_time  the row is at risk after this time; null means from 0 inclusive
    left_time   for intervals: the event lies in (left_time, exit_time]
    event       1 or 0
    events, censored   the people for whom the row stands, where rows have weights or are tallies
    read_<key>  the value of a key of the cohort; a date is a count of days
    and `columns`, under their names. Those in `unscreened` are also computed for rows that `where` leaves out.

    Rows are marked rather than removed, so that one scan gives both the counts and the attrition. -#}
{% set settings, values, form = cohort.settings, cohort.values, cohort.form %}
{% set below, above = (1 - cohort.noise) | literal, (1 + cohort.noise) | literal %}
{% set stage = namespace(last="follow_up_read") %}

{%- macro screen(name, sql) -%}
{% if settings.where and name not in ("weight", "events", "censored") and name not in unscreened | default(()) -%}
case when riskset_step = 0 then {{ sql }} end
{%- else %}{{ sql }}{% endif %}
{%- endmacro %}

{%- macro carried() -%}
{% for key in values %}raw_{{ key }}, read_{{ key }}, {% endfor %}
{%- for name in columns %}{{ name }}, {% endfor %}
{%- if numbered is defined %}source_row, {% endif %}
{%- endmacro %}

{#- A stage that may leave rows out, and gives the others new times. #}
{%- macro narrow(name, leaves=none, exit_time="exit_time", entry_time="entry_time", event="event", left_time="left_time") %}
follow_up_{{ name }} as (
    select {{ carried() }}
        {% if leaves %}
        case when step > 0 then step when {{ leaves }} then {{ cohort.step_number(name) }} else 0 end as step,
        {% else %}
        step,
        {% endif %}
        {% if cohort.has_entry %}
        {{ entry_time }} as entry_time,
        {% endif %}
        {% if form == "intervals" %}
        {{ left_time }} as left_time,
        {% endif %}
        {{ exit_time }} as exit_time,
        {{ event }} as event
    from {{ stage.last }}
),
{%- set stage.last = "follow_up_" ~ name %}
{% endmacro %}

{%- macro usable(key) -%}
case when read_{{ key }} >= 0 and read_{{ key }} <= {{ largest_weight }} then {{ spell.double("read_" ~ key) }} else 1 end
{%- endmacro -%}

with follow_up_screened as (
    select source.*,
        {% if numbered is defined %}
        {{ "row_number() over ()" if numbered else "0" }} as riskset_row,
        {% endif %}
        {% if settings.where %}
        case
            {% for step in cohort.steps if step.stage == "where" %}
            when {{ step.condition }} then {{ loop.index }}
            {% endfor %}
            else 0
        end as riskset_step
        {% else %}
        0 as riskset_step
        {% endif %}
    from ({{ cohort.binder.relation.sql }}) as source
),
follow_up_raw as (
    select
        {% for key, term in cohort.terms.items() %}
        {{ screen(key, term.sql) }} as raw_{{ key }},
        {% endfor %}
        {% for name, term in columns.items() %}
        {{ screen(name, term.sql) }} as {{ name }},
        {% endfor %}
        {% if numbered is defined %}
        riskset_row as source_row,
        {% endif %}
        riskset_step as step
    from follow_up_screened
),
follow_up_read as (
    select follow_up_raw.*
        {% for key, value in values.items() %}
        , {{ value.sql }} as read_{{ key }}
        {% endfor %}
    from follow_up_raw
),
follow_up_valid as (
    select {{ carried() }}
        case
            when step > 0 then step
            {% for step in cohort.steps %}
            {% if step.stage == "invalid" %}
            when {{ step.condition }} then {{ loop.index }}
            {% endif %}
            {% endfor %}
            else 0
        end as step,
        {% if form == "dates" %}
        {% if cohort.has_entry %}
        {{ "case when read_entry > read_start then read_entry - read_start end" if settings.entry else "cast(null as integer)" }} as entry_time,
        {% endif %}
        {{ "coalesce(read_end, read_close)" if settings.close else "read_end" }} - read_start as exit_time,
        read_event as event
        {% else %}
        {% if settings.entry %}
        case when read_entry > 0 then read_entry end as entry_time,
        {% endif %}
        {% if form == "intervals" %}
        {% set ends = "read_right < " ~ (1e308 | literal) %}
        {{ "greatest(read_left, read_entry, 0)" if settings.entry else "coalesce(read_left, 0)" }} as left_time,
        case when {{ ends }} then read_right else coalesce(read_left, 0) end as exit_time,
        case when {{ ends }} then 1 else 0 end as event
        {% else %}
        read_time as exit_time,
        {# A tally's events count unless `max_time` cuts them off. #}
        {{ "1" if form == "tallies" else "read_event" }} as event
        {% endif %}
        {% endif %}
    from follow_up_read
),
{% set stage.last = "follow_up_valid" %}
{% if settings.entry %}
{{ narrow("entry", ("read_end is not null and " if settings.close else "") ~ "entry_time >= exit_time * " ~ below) }}
{% endif %}
{% if settings.close %}
{{ narrow("close",
    "read_start > read_close" ~ (" or entry_time >= read_close - read_start" if settings.entry else ""),
    exit_time="least(exit_time, read_close - read_start)",
    event="case when exit_time > read_close - read_start then 0 else event end") }}
{% endif %}
{% if settings.window %}
{% set first = spell.day_number(settings.window[0] | literal) ~ " - read_start" %}
{% set last = spell.day_number(settings.window[1] | literal) ~ " - read_start" %}
{{ narrow("window",
    last ~ " < 0 or exit_time < " ~ first ~ " or entry_time >= " ~ last,
    exit_time="least(exit_time, " ~ last ~ ")",
    entry_time="greatest(entry_time, case when " ~ first ~ " > 0 then " ~ first ~ " - 1 end)",
    event="case when exit_time > " ~ last ~ " then 0 else event end") }}
{% endif %}
{% if settings.max_time %}
{% set longest = cohort.on_clock(settings.max_time) | literal %}
{% if form == "intervals" %}
{# An interval that straddles the limit is kept whole: cutting it would censor people for having had the event. #}
{% set beyond = "left_time >= " ~ longest ~ " * " ~ below ~ " and exit_time > " ~ longest ~ " * " ~ above %}
{% else %}
{% set beyond = "exit_time > " ~ longest ~ " * " ~ above %}
{% endif %}
{{ narrow("max_time",
    cohort.has_entry and "entry_time >= " ~ longest ~ " * " ~ below,
    exit_time="case when " ~ beyond ~ " then " ~ longest ~ " else exit_time end",
    left_time="least(left_time, " ~ longest ~ ")",
    event="case when " ~ beyond ~ " then 0 else event end") }}
{% endif %}
{% if settings.resolution %}
{% set width = (settings.resolution * cohort.clock) | literal %}
{% macro up(time) %}({{ spell.ceil(time ~ " / " ~ width ~ " * " ~ below) }} * {{ width }}){% endmacro %}
{% set exit_time = "least(" ~ up("exit_time") ~ ", " ~ longest ~ ")" if settings.max_time and form != "intervals" else up("exit_time") %}
{{ narrow("resolution",
    cohort.has_entry and up("entry_time") ~ " >= " ~ exit_time,
    exit_time=exit_time,
    entry_time=up("entry_time"),
    left_time="case when left_time >= exit_time * " ~ below ~ " then " ~ exit_time ~ " else greatest(" ~ spell.floor("left_time / " ~ width ~ " * " ~ above) ~ " * " ~ width ~ ", " ~ (up("entry_time") if settings.entry else "0") ~ ") end") }}
{% endif %}
follow_up as (
    select {{ stage.last }}.*
        {% if cohort.weighted %}
        {# A row whose weight cannot be used counts as one person in the attrition table. #}
        {% set weight = "(" ~ usable("weight") ~ ")" if settings.weight else "1" %}
        {% if form == "tallies" %}
        , {{ weight }} * case when event = 1 then {{ usable("events") }} else 0 end as events
        , {{ weight }} * ({{ usable("censored") }} + case when event = 1 then 0 else {{ usable("events") }} end) as censored
        {% else %}
        , case when event = 1 then {{ weight }} else 0 end as events
        , case when event = 1 then 0 else {{ weight }} end as censored
        {% endif %}
        {% endif %}
    from {{ stage.last }}
)
