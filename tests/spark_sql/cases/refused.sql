-- Spark answers these. fastetl cannot give the same answer, so it must give none.

-- fastetl fails: Usage: cannot use the regular expression 'a(?=b)': look-around, including look-ahead and look-behind, is not supported
'ab' RLIKE 'a(?=b)'

-- fastetl fails: Usage: cannot use the regular expression '(a)\1': back-references are not supported
'aa' RLIKE '(a)\\1'

-- fastetl fails: Usage: cannot use the regular expression 'a++a': possessive repeats are not supported
'aa' RLIKE 'a++a'

-- fastetl fails: Usage: cannot use the regular expression '(?i)é': (?i) ignores the case of ASCII letters only: write (?iu)
'É' RLIKE '(?i)é'

-- fastetl fails: Usage: 'a' COLLATE UTF8_LCASE is not supported
'a' COLLATE UTF8_LCASE = 'A'

-- fastetl fails: Usage: in the date pattern 'Hmm', H and m need fixed widths or a separator
to_timestamp('930', 'Hmm')

-- fastetl fails: Usage: G is not supported in the date pattern 'G'
date_format(ts, 'G') FROM t

-- fastetl fails: Usage: z is not supported in the date pattern 'HH:mm z'
to_timestamp('10:00 PST', 'HH:mm z')

-- fastetl fails: Usage: unknown zone 'PST': use a name like Europe/Paris
from_utc_timestamp(ts, 'PST') FROM t

-- fastetl fails: Usage: "(dt - dt)" is an interval, which no table can hold
dt - dt FROM t

-- fastetl fails: Usage: EXCEPT ALL is not supported
SELECT qty FROM sales EXCEPT ALL SELECT 3

-- fastetl fails: Usage: INTERSECT ALL is not supported
SELECT qty FROM sales INTERSECT ALL SELECT 3

-- fastetl fails: Usage: sales TABLESAMPLE (2 ROWS) is not supported
SELECT id FROM sales TABLESAMPLE (2 ROWS)

-- fastetl fails: Usage: WITH RECURSIVE is not supported
WITH RECURSIVE r(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM r WHERE n < 2) SELECT * FROM r

-- fastetl fails: Usage: this use of a subquery is not supported
SELECT id, (SELECT sum(amount) FROM sales o WHERE o.day <= s.day) AS n FROM sales s

-- fastetl fails: Usage: PIVOT or UNPIVOT after a join is not supported
SELECT * FROM regions CROSS JOIN (SELECT 1 AS one) PIVOT (sum(code) FOR region IN ('north'))

-- fastetl fails: Usage: PIVOT cannot name a column by coalesce('a', 'c')
SELECT * FROM (SELECT 1 v, 'a' k) PIVOT (sum(v) FOR k IN (coalesce('a', 'c')))

-- fastetl fails: Usage: the function "is_variant_null" is Spark's, but is not supported
is_variant_null(parse_json('1'))

-- fastetl fails: Usage: the number pattern '0.0%' is not supported
format_number(1.5, '0.0%')

-- fastetl fails: Usage: %h is not supported in the format '%h'
format_string('%h', 1)

-- fastetl fails: Usage: a mode that breaks ties as Spark's hash table does is not supported
mode(qty, false) FROM sales

-- fastetl fails: Usage: max_by over a window is not supported
max_by(id, qty) OVER (ORDER BY id) FROM sales
