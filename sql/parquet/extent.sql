{#- One row: the number of rows and the range of some integer columns, which Parquet's footers hold. -#}
select count(*) as source_rows
    {% for name, sql in columns.items() %}
    , min({{ sql }}) as lowest_{{ name }}, max({{ sql }}) as highest_{{ name }}, count({{ sql }}) as known_{{ name }}
    {% endfor %}
from ({{ source }}) as source
