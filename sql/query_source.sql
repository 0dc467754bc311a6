{#- One row: a row of the user's query, which reads the other sources under the names in `inputs`. -#}
{% if inputs %}
with
{% for name, sql in inputs.items() %}
{{ name }} as ({{ sql }}){{ "," if not loop.last }}
{% endfor %}
({{ query }})
{% else %}
{{ query }}
{% endif %}
