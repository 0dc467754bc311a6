{#- One row for each row of a source of which some columns were not loaded. To use one of those fails the statement. -#}
select * replace (
{% for name in unread %}
    error({{ ("the column '" ~ name ~ "' was not loaded, because the config does not name it") | literal }})::varchar
        as {{ name | identifier }}{{ ',' if not loop.last }}
{% endfor %}
)
from ({{ source }})
