{#- One row: the values of each of some columns that have few, as text and in order. -#}
select
{% for value in values %}
    list_transform(list_sort(list(distinct {{ value }}) filter ({{ value }} is not null)), lambda v: v::varchar)
        as c{{ loop.index0 }}{{ ',' if not loop.last }}
{% endfor %}
from ({{ source }})
