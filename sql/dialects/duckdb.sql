{#- What engines spell differently. The file of each engine defines the same names; a macro takes SQL and gives SQL. -#}

{# Ends a SELECT whose columns must be computed once, and not again wherever they are used. #}
{% set once = "" %}

{# The same, where the rows are best handed to one process for an aggregate with very many groups. #}
{% set gathered = "" %}

{# Follows the `as` of a WITH that is read twice, where storing its rows would rule out a parallel plan. #}
{% set inlined = "" %}

{# Stands anywhere in a statement whose joins all have their small table on the right. See engines/duckdb.py. #}
{% set small_on_the_right = "/* small tables on the right */" %}

{% set has_fast_grouping_sets = true %}

{# Pairs each row with each of a tiny table. `left` and `right` are a column of either that is never null. #}
{% macro cross_join(table, left, right) %}cross join {{ table }}{% endmacro %}

{% macro double(x) %}cast({{ x }} as double){% endmacro %}

{% macro text(x) %}cast({{ x }} as varchar){% endmacro %}

{# Neither NaN nor infinite. #}
{% macro is_finite(x) %}isfinite({{ x }}){% endmacro %}

{% macro is_nan(x) %}isnan({{ x }}){% endmacro %}

{# Of a double, as a double. #}
{% macro floor(x) %}floor({{ x }}){% endmacro %}

{% macro ceil(x) %}ceil({{ x }}){% endmacro %}

{# The nearest bigint to a double, and the even one from halfway. #}
{% macro nearest(x) %}cast({{ x }} as bigint){% endmacro %}

{# A sum of bigints that cannot overflow. #}
{% macro wide_sum(x) %}sum({{ x }}){% endmacro %}

{# Text as a double, or null. #}
{% macro try_number(x) %}case when {{ x }} not like '%\_%' escape '\' then try_cast({{ x }} as double) end{% endmacro %}

{# Text that starts with yyyy-mm-dd as a date, or null. #}
{% macro try_date(x) -%}
try_cast(regexp_extract({{ x }}, '^\s*(\d{4}-\d\d-\d\d)([T ].*)?$', 1) as date)
{%- endmacro %}

{# A date as a whole number of days since 1970-01-01, and back. #}
{% macro day_number(x) %}({{ x }} - date '1970-01-01'){% endmacro %}

{% macro day_date(x) %}(date '1970-01-01' + cast({{ x }} as integer)){% endmacro %}

{# A date that is in the calendar, which 'infinity' is not. #}
{% macro is_real_date(x) %}isfinite({{ x }}){% endmacro %}

{# A timestamp as a number that sorts alike. #}
{% macro second_number(x) %}epoch({{ x }}){% endmacro %}

{# An aggregate over the rows that meet `condition`: the least `x` among those with the least `order`.
   Where both are whole numbers, they sort in half the time as one: `order` times 2^65, plus `x`. #}
{% macro least_by(x, order, condition, are_whole=false) -%}
{% if are_whole -%}
arg_min({{ x }}, case when {{ condition }} then {{ order }} * 36893488147419103232 + {{ x }} end)
{%- else -%}
first({{ x }} order by {{ order }}, {{ x }}) filter (where {{ condition }})
{%- endif %}
{%- endmacro %}

{# Stands before a SELECT whose rows are kept for later statements. PostgreSQL has none, as it would be a write. #}
{% macro hold(name) %}create temporary table {{ name }} as{% endmacro %}
