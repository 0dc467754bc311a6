{#- PostgreSQL's spellings of the macros that duckdb.sql describes. -#}
{% import "dialects/functions/postgres.sql" as users_functions %}
{% set functions = users_functions %}

{# A bare 0 is still a cast to bigint when the planner looks at it, and that would rule out a parallel plan. #}
{% set once = "offset '0'" %}

{# Workers then stop here. Each would otherwise hold nearly all the groups, and send its sums as decimals. #}
{% set gathered = "offset 0" %}

{% set inlined = "not materialized" %}

{% set small_on_the_right = "" %}

{# GROUPING SETS never run in parallel here, so each set is a scan of its own. #}
{% set has_fast_grouping_sets = false %}

{# As a hash join. The engine puts a penalty on nested loops, beside which the planner sees no gain in workers. #}
{% macro cross_join(table, left, right) %}left join {{ table }} on ({{ left }} is null) = ({{ right }} is null){% endmacro %}

{% macro double(x) %}cast({{ x }} as double precision){% endmacro %}

{% macro text(x) %}(cast({{ x }} as text) collate "C"){% endmacro %}

{# NaN sorts above infinity. #}
{% macro is_finite(x) %}(abs({{ double(x) }}) < 'Infinity'){% endmacro %}

{% macro is_nan(x) %}({{ double(x) }} = 'NaN'){% endmacro %}

{% macro floor(x) %}floor({{ x }}){% endmacro %}

{% macro ceil(x) %}ceil({{ x }}){% endmacro %}

{% macro nearest(x) %}cast({{ x }} as bigint){% endmacro %}

{% macro wide_sum(x) %}sum({{ x }}){% endmacro %}

{# There is no try_cast, so a pattern has to rule out whatever a cast would fail on. #}
{% macro try_number(x) -%}
case
    when {{ x }} ~ '^\s*[+-]?([0-9]{1,99}(\.[0-9]{0,99})?|\.[0-9]{1,99})([eE][+-]?[0-9]{1,2})?\s*$'
        or {{ x }} ~* '^\s*[+-]?(inf|infinity|nan)\s*$' then {{ double(x) }}
    when {{ x }} ~ '^\s*[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,4})?\s*$' then case
        when abs(cast({{ x }} as numeric)) > 1.7976931348623157e308 then sign(cast({{ x }} as numeric)) * {{ double("'Infinity'") }}
        when abs(cast({{ x }} as numeric)) < 5e-324 then 0
        else {{ double(x) }}
    end
end
{%- endmacro %}

{% macro try_date(x) -%}
{% set common = "(0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31" %}
{% set fourth = "(0[48]|[2468][048]|[13579][26])" %}
case when {{ x }} ~ '^\s*([0-9]{4}-({{ common }})|([0-9]{2}{{ fourth }}|{{ fourth }}00)-02-29)([T ].*)?$' and {{ x }} !~ '^\s*0000'
    then to_date(left(ltrim({{ x }}, E' \t\n\r\f\x0b'), 10), 'YYYY-MM-DD') end
{%- endmacro %}

{# Subtracting an infinite date is an error. #}
{% macro day_number(x) %}(case when isfinite({{ x }}) then {{ x }} - date '1970-01-01' end){% endmacro %}

{% macro day_date(x) %}(date '1970-01-01' + cast({{ x }} as integer)){% endmacro %}

{% macro is_real_date(x) %}isfinite({{ x }}){% endmacro %}

{% macro second_number(x) %}extract(epoch from {{ x }}){% endmacro %}

{% macro least_by(x, order, condition, are_whole=false) -%}
(array_agg({{ x }} order by {{ order }}, {{ x }}) filter (where {{ condition }}))[1]
{%- endmacro %}
