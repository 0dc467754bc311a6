{#- One row: as in risk_sets.sql, for integer keys of known range.

    They are packed into one small number, for which DuckDB counts in an array rather than in a hash table. A key's
    digit is its distance from `lowest`, or its last one if it is null; a row that is left out has minus its step. -#}
{% include "follow_up.sql" %},
cells as (
    select
        case when step > 0 then -step else
            {% for digit in digits %}
            {{ "+ " if not loop.first }}coalesce(cast({{ digit.key }} as integer) - {{ digit.lowest | literal }}, {{ digit.size - 1 }}) * {{ digit.stride }}
            {% endfor %}
        end as cell,
        cast(sum(event) as bigint) as events,
        count(*) as source_rows
    from follow_up
    group by cell
)
select greatest(-cell, 0) as step,
    {% for digit in digits %}
    nullif(cell // {{ digit.stride }} % {{ digit.size }}, {{ digit.size - 1 }}) + {{ digit.lowest | literal }} as {{ digit.key }},
    {% endfor %}
    events, source_rows
from cells
