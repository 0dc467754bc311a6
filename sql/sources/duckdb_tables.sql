{#- One row for each table or view of an attached DuckDB file. -#}
select table_schema, table_name
from information_schema.tables
where table_catalog = {{ database | literal }}
order by table_schema <> 'main', table_schema, table_name
