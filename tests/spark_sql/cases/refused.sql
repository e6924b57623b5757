-- Spark answers these. fastetl cannot give the same answer, so it must give none.
rand(1)
approx_count_distinct(qty) FROM sales
percentile_approx(qty, 0.5) FROM sales
named_struct('a', 1)
map('a', 1)
transform(array(1), x -> x + 1)
get_json_object('{"a": 1}', '$.a')
to_char(1.5, '9.9')
format_number(1.5, '#.#')
'ab' RLIKE 'a(?=b)'
'aa' RLIKE '(a)\\1'
'aa' RLIKE 'a++a'
'É' RLIKE '(?i)é'
'a' COLLATE UTF8_LCASE = 'A'
to_timestamp('930', 'Hmm')
date_format(ts, 'G') FROM t
to_timestamp('10:00 PST', 'HH:mm z')
from_utc_timestamp(ts, 'PST') FROM t
dt - dt FROM t
CAST(ts - ntz AS STRING) FROM t
dt + INTERVAL '1-2' YEAR TO MONTH FROM t
substr(binary(s), 2) FROM t
SELECT id FROM sales WHERE (id, qty) IN ((1, 1))
SELECT qty FROM sales EXCEPT ALL SELECT 3
SELECT qty FROM sales INTERSECT ALL SELECT 3
SELECT id FROM sales TABLESAMPLE (2 ROWS)
SELECT * FROM range(2)
WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r WHERE n < 2) SELECT * FROM r
percentile_cont(0.5) WITHIN GROUP (ORDER BY qty DESC) FROM sales
SELECT id, (SELECT sum(amount) FROM sales o WHERE o.day <= s.day) AS n FROM sales s
SELECT * FROM regions CROSS JOIN (SELECT 1 AS one) PIVOT (sum(code) FOR region IN ('north'))
SELECT * FROM (SELECT 1 v, 'a' k) PIVOT (sum(v) FOR k IN (coalesce('a', 'c')))
