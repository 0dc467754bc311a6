{#- One row: how many rows of a table of text cells hold anything. -#}
{% import "sources/grammar.sql" as read %}
select count(*)
from ({{ cells }})
where case
    when c0 between '!' and '~' then true
    else {{ read.tidy('concat(c' ~ range(width) | join(', c') ~ ')') }} is not null
end
