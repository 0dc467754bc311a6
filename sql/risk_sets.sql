{#- One row: the people who share a step and the values of one of the `sets` of keys, which `key_set` numbers.

    A set holds the keys of an analysis and either the exit time or the entry time. Crossing the two, or the keys of
    unrelated analyses, would give nearly a row for each person. -#}
{% import "exact_sums.sql" as exact %}
{% macro interval_start(edges) -%}
{% if edges | length == 1 -%}
{{ edges[0] | literal }}
{%- else -%}
{% set half = edges | length // 2 -%}
case when exit_time < {{ (edges[half] * (1 - cohort.noise)) | literal }} then {{ interval_start(edges[:half]) }} else {{ interval_start(edges[half:]) }} end
{%- endif %}
{%- endmacro %}
{% include "follow_up.sql" %},
binned as (
    select follow_up.*
        {% for name, edges in bins.items() %}
        , {{ interval_start(edges) }} as {{ name }}
        {% endfor %}
    from follow_up
)
select
    {% if sets | length > 1 %}
    case
        {% for keys in sets %}
        when {% for key in keys %}grouping({{ key }}) = 0{{ " and " if not loop.last }}{% endfor %} then {{ loop.index0 }}
        {% endfor %}
    end as key_set,
    {% endif %}
    step,
    {% for key in keys %}
    {{ key }},
    {% endfor %}
    {% if cohort.weighted %}
    {{ exact.weights("events", "events") }},
    {{ exact.weights("censored", "censored") }},
    {% else %}
    cast(sum(event) as bigint) as events,
    {% endif %}
    count(*) as source_rows
from binned
{% if sets | length > 1 %}
group by grouping sets (
    {% for keys in sets %}
    ({{ (["step"] + keys) | join(", ") }}){{ "," if not loop.last }}
    {% endfor %}
)
{% else %}
group by {{ (["step"] + keys) | join(", ") }}
{% endif %}
