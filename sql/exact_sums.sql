{#- Sums that are the same in any order of rows, which a sum of doubles is not. -#}

{# A weight, as the columns <name>_whole and <name>_part, the fraction in units of 2^-60. #}
{% macro weights(x, name) -%}
{% set whole = "cast(floor(" ~ x ~ ") as bigint)" %}
{% set part = "cast(floor((" ~ x ~ " - floor(" ~ x ~ ")) * " ~ (2.0 ** 60) | literal ~ ") as bigint)" %}
cast({{ spell.wide_sum(whole) }} as decimal(38, 0)) as {{ name }}_whole,
    cast({{ spell.wide_sum(part) }} as decimal(38, 0)) as {{ name }}_part
{%- endmacro %}
