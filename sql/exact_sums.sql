{#- Sums that are the same in any order of rows, which a sum of doubles is not. -#}

{# A weight, as the columns <name>_whole and <name>_part, the fraction in units of 2^-60. #}
{% macro weights(x, name) -%}
cast(sum(cast(floor({{ x }}) as bigint)) as decimal(38, 0)) as {{ name }}_whole,
    sum(cast(cast(floor(({{ x }} - floor({{ x }})) * {{ (2.0 ** 60) | literal }}) as bigint) as decimal(38, 0))) as {{ name }}_part
{%- endmacro %}
