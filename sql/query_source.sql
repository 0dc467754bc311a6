{#- One row: a row of the user's query, which reads the other sources under the names in `inputs`.

    They join the query's own WITH, if it has one: DuckDB loses one of two that stand before the same SELECT. -#}
{% set opening = ["WITH RECURSIVE ", "WITH "] | select("in", query[:15]) | first if query.startswith("WITH ") else "" %}
{% if inputs %}
{{ opening or "with" }}
{% for name, sql in inputs.items() %}
{{ name }} as ({{ sql }}){{ "," if opening or not loop.last }}
{% endfor %}
{{ query[opening | length :] if opening else "(" ~ query ~ ")" }}
{% else %}
{{ query }}
{% endif %}
