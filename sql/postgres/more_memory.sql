{#- For the rest of the transaction, unless somebody has chosen a value. The factory's 4 MB hold some 15,000 groups. -#}
select pg_catalog.set_config('work_mem', '128MB', true) from pg_catalog.pg_settings where name = 'work_mem' and source = 'default'
