{#- One row: how many people have an age with a fraction. -#}
{% include "follow_up.sql" %}

select count(*) as fractional from follow_up where step = 0 and read_age <> floor(read_age)
