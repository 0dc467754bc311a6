{#- One row for each row of some Parquet files. A timestamp with a zone becomes the time on that zone's clocks. -#}
select
{% for stored, name, zone in columns %}
{% if zone is none %}
    {{ stored | identifier }}
{%- elif zone is string %}
    timezone({{ zone | literal }}, {{ stored | identifier }})
{%- else %}
    timezone('UTC', {{ stored | identifier }}) + to_minutes({{ zone | literal }})
{%- endif %}
{% if zone is not none or name != stored %} as {{ name | identifier }}{% endif %}{{ ',' if not loop.last }}
{% else %}
    *
{% endfor %}
from read_parquet(
    [{{ paths | map('literal') | join(', ') }}],
{% if keys %}
    hive_types = { {%- for key, type in keys.items() %}{{ key | literal }}: '{{ type }}'{{ ', ' if not loop.last }}{% endfor -%} },
{% endif %}
    hive_partitioning = {{ (keys | length > 0) | literal }}, union_by_name = {{ by_name | literal }}
)
