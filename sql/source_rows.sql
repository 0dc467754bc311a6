{#- One row: a row of a small table, such as a population's mortality, that meets `conditions`. -#}
select
    {% for name, sql in columns.items() %}
    {{ sql }} as {{ name }}{{ "," if not loop.last }}
    {% endfor %}
from ({{ source }}) as source
{% if conditions %}
where {{ conditions | join(" and ") }}
{% endif %}
limit {{ most }}
