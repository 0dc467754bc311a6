{#- An expression: how many of `breaks` a person's age at the start has reached. -#}
{% import "lexis/macros.sql" as lexis %}
{% set years = age or lexis.age(birth, start) %}
({% for edge in breaks %}cast({{ years }} >= {{ edge | literal }} as integer){{ " + " if not loop.last }}{% endfor %})
