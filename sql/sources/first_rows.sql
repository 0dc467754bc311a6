{#- One row: for each column, the number of the first row that holds the given cell. -#}
select
{% for position, cell in examples.items() %}
    min(row_number) filter (c{{ position }} = {{ cell | literal }}){{ ',' if not loop.last }}
{% endfor %}
from (select *, row_number() over () as row_number from ({{ cells }}))
