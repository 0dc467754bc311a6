{#- One row: as in risk_sets.sql, for keys that hardly ever tie. Grouping would return as many rows, and take longer. -#}
{% include "follow_up.sql" %}

select cast(step as smallint) as step, {{ keys | join(", ") }}, cast(case when event = 1 then 1 else 0 end as tinyint) as events
from follow_up
