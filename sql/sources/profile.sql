{#- One row: for each column that `riskset init` could use, what it needs to know of its values. -#}
select
    count(*) as row_count
{% for value, measurable, is_id in values %}
    , {
        filled: count({{ value }}),
        levels: approx_count_distinct({{ value }}),
{% if is_id %}
        has_repeats: count(distinct {{ value }}) < count({{ value }}),
{% else %}
        has_repeats: false,
{% endif %}
        least: min({{ measurable }}), most: max({{ measurable }}), mean: avg({{ measurable }})
    } as c{{ loop.index0 }}
{% endfor %}
from ({{ source }})
