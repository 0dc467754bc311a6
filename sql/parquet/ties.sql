{#- One row: how many of the first `sample` rows repeat the keys of another. -#}
{% include "follow_up.sql" %}

select count(*) - count(distinct hash({{ keys | join(", ") }})) as ties
from (select * from follow_up limit {{ sample }}) as first_rows
