{#- One row for each kind of cell in each column of each table: how many there are, and what the column's type depends on. -#}
{% import "sources/grammar.sql" as read %}
with distinct_cells as (
    select part, place, raw, count(*) as cells
    from (
{% for cells in tables %}
        {{ 'union all ' if not loop.first }}select {{ loop.index0 }} as part, unnest({{ positions }}) as place,
            unnest([{% for position in positions %}c{{ position }}{{ ', ' if not loop.last }}{% endfor %}]) as raw
        from ({{ cells }})
{% endfor %}
    )
    group by part, place, raw
),
tidied as (
    select *, {{ read.ascii_digits('cell') }} as digits, {{ read.day_part('cell') }} as written,
        {{ read.with_day('written', format) if unknown_day else 'written' }} as d
    from (select *, {{ read.tidy('raw') }} as cell from distinct_cells)
),
classed as (
    select *,
        case
            when cell is null then 'empty'
{% if missing %}
            when {{ read.is_listed('cell', missing) }} then 'listed'
{% endif %}
            when {{ read.is_marker('cell') }} then 'marker'
{% if format %}
            when coalesce({{ read.formatted_date('cell', format) }}, {{ read.formatted_date('d', format) }}) is not null
                then {{ "case when written = cell then 'compact' else 'formatted' end" if format.digits else "'formatted'" }}
{% endif %}
{% if not (format and format.digits) %}
            when strlen(d) = 8 and {{ read.ordered_date('d', 'compact') }} is not null and written = cell then 'compact'
{% endif %}
            when {{ read.is_number('digits', none) }} then 'whole'
            when {{ read.is_number('digits', '.') }} then case
                when regexp_full_match(digits, '[+-]?[1-9]\d{0,2}\.\d{3}') then 'point_or_thousands'
                when regexp_full_match(digits, '[+-]?[1-9]\d{0,2},\d{3}') then 'comma_or_thousands'
                else 'point'
            end
            when {{ read.is_number('digits', ',') }} then 'comma'
            when lower(cell) in ('true', 'false') then 'true_false'
            when lower(cell) in ('yes', 'no') then 'yes_no'
            when not regexp_matches(d, '\d\d') then 'word'
            when {{ read.ordered_date('d', 'year_first') }} is not null then 'year_first'
            when {{ read.ordered_date('d', 'day_first') }} is not null then case
                when {{ read.ordered_date('d', 'month_first') }} is null then 'day_first'
                when regexp_extract(d, '[1-9]\d?') = regexp_extract(d, '\D0?(\d\d?)', 1) then 'same_either_way'
                else 'either_order'
            end
            when {{ read.ordered_date('d', 'month_first') }} is not null then 'month_first'
            when {{ read.named_date('d') }} is not null then 'named'
            when {{ read.has_short_year('d') }} then 'short_year'
            else 'word'
        end as kind
    from tidied
),
{# A step of its own, or DuckDB would plan all of `kind` again wherever it is named. #}
measured as (
    select *,
        case
            when kind in ('whole', 'compact', 'point', 'point_or_thousands') then {{ read.number('digits', '.') }}
            when kind in ('comma', 'comma_or_thousands') then {{ read.number('digits', ',') }}
            when kind = 'formatted' then try_cast(regexp_extract(d, '^\d+') as double)
            when kind = 'year_first' then try_cast(regexp_extract(d, '\d+$') as double)
        end as amount
    from classed
)
select part, place, kind,
    cast(sum(cells) as bigint) as cells,
    count(*) as spellings,
    min(raw) as example,
    min(cell) filter (kind = 'short_year' and regexp_matches(d, '^(0?\d|1[0-2])\D(1[3-9]|[23]\d)\D')) as month_first_example,
    bool_or(coalesce(raw, '') <> coalesce(cell, '')) as untidy,
    bool_and(coalesce(regexp_full_match(raw, '-?\d+(\.\d+)?(e-\d+)?|\d{4}-\d\d-\d\d'), true)) as standard,
    bool_or(kind <> 'formatted' and amount is not null and {{ read.is_code('digits') }}) as code,
    bool_or(coalesce(amount <> trunc(amount) or abs(amount) > 1e18, false)) as fractional,
    bool_or(coalesce(suffix(cell, '0'), false)) as ends_in_zero,
    coalesce(max(abs(amount)), 0) as largest,
    cast(coalesce(sum(cells) filter (d <> written), 0) as bigint) as without_day
from measured
group by part, place, kind
order by part, place, kind
