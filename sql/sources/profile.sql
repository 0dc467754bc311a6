{#- One row: for each column that `riskset init` could use, what it needs to know of its values. -#}
select
    count(*) as row_count
{% for value, measurable in values %}
    , {
        filled: count({{ value }}),
        levels: approx_count_distinct({{ value }}),
{% if measurable %}
        least: min({{ measurable }}), most: max({{ measurable }}), mean: avg({{ measurable }})
{% else %}
        least: null::double, most: null::double, mean: null::double
{% endif %}
    } as c{{ loop.index0 }}
{% endfor %}
from ({{ source }})
