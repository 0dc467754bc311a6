{#- One row: the stretches of follow-up that open on one day since the start, less those that close, by `keys`.

    Follow-up is cut at birthdays and at each new year, so a person's population hazard is constant within a stretch.
    Ederer II needs the sum of those hazards on each day. Pohar Perme needs the sum of weights that grow
    exponentially: within a stretch each is replaced by the cubic that has its value and slope at both ends, and
    k0 to k3 are that cubic's coefficients in years since the start. Adding them where a stretch opens and taking them
    away where it closes gives the sum on every day, with no row for each person and day. -#}
{% import "lexis/macros.sql" as lexis %}
{% set weighted = sums == "pohar_perme" %}
{% macro each_key() %}{% for key in keys %}{{ key }}, {% endfor %}{% endmacro %}
{% macro cut(piece) %}low + {{ spell.floor("(high - low) * " ~ piece ~ " / pieces") }}{% endmacro %}
{% set birthday_eve = "eve + " ~ lexis.before_birthday("halves") %}
{% include "lexis/started.sql" %},
{# From here on, days are doubles, so that none is converted again for each stretch. #}
followed as (
    select {{ each_key() }}weight,{{ " hazard_at_start," if weighted }}
        {{ spell.double("start_day") }} as start_day,
        {{ spell.double("from_day - start_day") }} as enters,
        {{ spell.double("to_day - start_day") }} as leaves,
        {{ spell.double("days_to_birthday") }} as days_to_birthday,
        {{ spell.double("after_february") }} as after_february,
        year_zero + {{ lexis.part_of("year", "from_day + 1") }} as first_cell,
        year_zero + {{ lexis.part_of("year", "to_day") }} as last_cell
    from started
    where to_day > from_day
    {{ spell.once }}
),
steps as ({{ steps }}),
{# Each year before the birthday and after it. Within either, the summed hazard is linear in the day. #}
halves as (
    {% for had_birthday, hazard in [("false", "hazard_before"), ("true", "hazard_after")] %}
    select cell, {{ had_birthday }} as had_birthday, {{ hazard }} as hazard, pieces = 1 as is_whole,
        {% for name in ["piece", "pieces", "eve", "leap"] %}
        {{ spell.double(name) }} as {{ name }},
        {% endfor %}
        {{ spell.double("eve + 365 + leap") }} as year_end,
        base - eve * {{ hazard }} as base,
        per_day + (hazard_before - {{ hazard }}) as per_day,
        per_leap + leap * (hazard_before - {{ hazard }}) as per_leap
    from hazards
    {{ "union all" if loop.first else spell.once }}
    {% endfor %}
),
halved as (
    select {{ each_key() }}weight, piece, pieces, is_whole, hazard,
        {% if weighted %}
        base + days_to_birthday * per_day + after_february * per_leap + start_day * hazard - hazard_at_start as intercept,
        {% endif %}
        greatest(enters, case when had_birthday then {{ birthday_eve }} else eve end - start_day) as low,
        least(leaves, case when had_birthday then year_end else {{ birthday_eve }} end - start_day) as high
    from followed
    left join steps on steps.later_years = last_cell - first_cell
    left join halves on halves.cell = first_cell + steps.step
    {{ spell.once }}
),
{# Where the hazard is high, `hazards` repeats its row, and each copy takes one piece of the stretch. #}
stretches as (
    select {{ each_key() }}weight, hazard,{{ " intercept," if weighted }}
        case when is_whole then low else {{ cut("piece") }} end as opens,
        case when is_whole then high else {{ cut("(piece + 1)") }} end as closes
    from halved
    where high > low
    {{ spell.once }}
),
{% if weighted %}
{# With x the days since `opens`, the cubic is w (1 + hazard x + c2 x² + c3 x³), and `bend` is c2 + c3 (closes - opens). #}
grown as (
    select {{ each_key() }}opens, closes, hazard,
        weight * exp(least(intercept + opens * hazard, {{ most_hazard }})) as w,
        intercept + opens * hazard > {{ most_hazard }} as overflows,
        ((exp(hazard * (closes - opens)) - 1) / (closes - opens) - hazard) / (closes - opens) as bend,
        1 + hazard * (opens + 365) as reach
    from stretches
    where closes > opens
    {{ spell.once }}
),
cubics as (
    select {{ each_key() }}opens, closes, overflows, hazard, w, bend,
        (hazard * hazard - 2 * bend) / (closes - opens) + hazard * bend as c3,
        {{ lexis.coarseness("w * reach * reach * reach") }} as coarseness
    from grown
    {{ spell.once }}
),
scaled as (
    select {{ each_key() }}opens, closes, overflows, hazard, c3, coarseness,
        bend - closes * c3 as bend_at_start,
        {{ lexis.in_units("w", "coarseness") }} as w
    from cubics
    {{ spell.once }}
),
terms as (
    select {{ each_key() }}cast(opens as integer) as opens, cast(closes as integer) as closes, overflows, coarseness,
        {{ spell.nearest("w * (1 - opens * (hazard - opens * bend_at_start))") }} as k0,
        {{ spell.nearest("w * (hazard - opens * (2 * bend_at_start - opens * c3)) * 365") }} as k1,
        {{ spell.nearest("w * (bend_at_start - 2 * opens * c3) * " ~ 365 ** 2) }} as k2,
        {{ spell.nearest("w * c3 * " ~ 365 ** 3) }} as k3
    from scaled
    {{ spell.gathered }}
),
{% else %}
sized as (select stretches.*, {{ lexis.coarseness("weight * hazard") }} as coarseness from stretches where closes > opens),
terms as (
    select {{ each_key() }}cast(opens as integer) as opens, cast(closes as integer) as closes, coarseness,
        {{ spell.nearest(lexis.in_units("weight * hazard", "coarseness")) }} as k0
    from sized
    {{ spell.gathered }}
),
{% endif %}
ends as (
    select terms.*, side, case when side > 0 then opens else closes end as follow_up_day
    from terms
    {{ spell.cross_join("(values (cast(1 as bigint)), (-1)) as sides(side)", "opens", "side") }}
)
select {{ each_key() }}follow_up_day, coarseness,
    {% if weighted %}
    bool_or(overflows and side > 0) as overflows,
    {% endif %}
    {% for k in ["k0", "k1", "k2", "k3"][:4 if weighted else 1] %}
    {{ lexis.total("side * " ~ k) }} as {{ k }}{{ "," if not loop.last }}
    {% endfor %}
from ends
group by {{ each_key() }}follow_up_day, coarseness
