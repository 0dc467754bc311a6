{#- Spark's spellings of the macros that duckdb.sql describes. They assume ANSI mode. -#}
{% import "dialects/functions/spark.sql" as users_functions %}
{% set functions = users_functions %}

{% set once = "" %}

{% set gathered = "" %}

{% set inlined = "" %}

{% set small_on_the_right = "" %}

{% set has_fast_grouping_sets = true %}

{% macro cross_join(table, left, right) %}cross join {{ table }}{% endmacro %}

{% macro double(x) %}cast({{ x }} as double){% endmacro %}

{% macro text(x) %}cast({{ x }} as string){% endmacro %}

{# NaN sorts above infinity. #}
{% macro is_finite(x) %}(abs({{ double(x) }}) < {{ double("'Infinity'") }}){% endmacro %}

{# isnan(null) is false. #}
{% macro is_nan(x) %}({{ double(x) }} = {{ double("'NaN'") }}){% endmacro %}

{# Spark's own give a bigint, and fail where that cannot hold the value. From 2^52 on, every double is whole. #}
{% macro floor(x) %}if(abs({{ x }}) < 4503599627370496D, {{ double("floor(" ~ x ~ ")") }}, {{ x }}){% endmacro %}

{% macro ceil(x) %}if(abs({{ x }}) < 4503599627370496D, {{ double("ceil(" ~ x ~ ")") }}, {{ x }}){% endmacro %}

{% macro nearest(x) %}cast(rint({{ x }}) as bigint){% endmacro %}

{% macro wide_sum(x) %}sum(cast({{ x }} as decimal(28, 0))){% endmacro %}

{# Java would also read 1d, 1f and 0x1p3. #}
{% macro try_number(x) -%}
case when {{ x }} rlike r'(?i)^\s*[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity|nan)\s*$' then try_cast({{ x }} as double) end
{%- endmacro %}

{% macro try_date(x) -%}
try_cast(regexp_extract({{ x }}, r'^\s*(\d{4}-\d\d-\d\d)([T ].*)?\z', 1) as date)
{%- endmacro %}

{% macro day_number(x) %}unix_date({{ x }}){% endmacro %}

{% macro day_date(x) %}date_from_unix_date(cast({{ x }} as integer)){% endmacro %}

{% macro is_real_date(x) %}({{ x }} is not null){% endmacro %}

{% macro second_number(x) %}timestampdiff(microsecond, timestamp_ntz '1970-01-01 00:00:00', {{ x }}){% endmacro %}

{% macro least_by(x, order, condition, are_whole=false) -%}
min(case when {{ condition }} then named_struct('place', {{ order }}, 'least', {{ x }}) end).least
{%- endmacro %}

{% macro hold(name) %}cache table {{ name }} as{% endmacro %}
