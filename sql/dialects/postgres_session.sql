{#- Open the transaction of a run. Every setting ends with it. -#}
begin isolation level repeatable read, read only;
set local standard_conforming_strings = on;
set local array_nulls = on;
set local transform_null_equals = off;
set local timezone = 'UTC';
set local datestyle = 'ISO';
{# Doubles are printed with all their digits. #}
set local extra_float_digits = 3;
{# Compiling these long expressions takes more time than it saves. #}
set local jit = off;
{# The snapshot is taken by the first query. #}
select 1
