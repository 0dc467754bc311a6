{#- One row: one of the commonest values of `event` among the rows that `where` keeps. -#}
{% include "follow_up.sql" %}

select {{ spell.text("raw_event") }} as code, count(*) as source_rows
from follow_up
where not {{ cohort.values["event"].missing }}
group by raw_event
order by source_rows desc, code
limit 12
