{#- One row for each row of some delimited files, as text cells c0, c1, ...

DuckDB guesses nothing but the line end of a user's file: told that it is \r\n, version 2.0 finds no rows. No cell is
null, because DuckDB would let a row end in any number of null cells too many. -#}
{% for files, scan, fields in parts %}
{{ 'union all ' if not loop.first }}select
{%- for field in fields %} {{ "''" if field is none else 'f%d' % field }} as c{{ loop.index0 }}{{ ',' if not loop.last }}{% endfor %}

from read_csv(
    [{{ files | map('literal') | join(', ') }}],
    columns = { {%- for field in range(scan.width) %}f{{ field }}: 'varchar'{{ ', ' if not loop.last }}{% endfor -%} },
    skip = {{ scan.skip }}, delim = {{ scan.delimiter | literal }}, quote = {{ scan.quote | literal }}, escape = {{ scan.quote | literal }},
{% if scan.is_copy %}
    new_line = '\n',
{% endif %}
{% if scan.small_blocks %}
    buffer_size = 2000000,
{% endif %}
    nullstr = chr(1), comment = '', header = false,
    auto_detect = false, strict_mode = true, hive_partitioning = false, compression = 'none'
)
{% if scan.spare %}
where case when trim(concat(f{{ scan.spare | join(', f') }})) = '' then true else error('a cell has no column name') end
{% endif %}
{% endfor %}
