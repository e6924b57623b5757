-- Names
SELECT * FROM sales
SELECT id, REGION, `sold by`, s.amount, S.Qty AS Pieces, `s`.`DAY` FROM SALES s WHERE Id < 3
SELECT 1, 'a', 1.50, NULL, true, -1, qty + 1, (qty), -qty, upper(Region), CAST(qty AS STRING), CAST(qty + 1 AS DOUBLE), qty IS NULL, qty <> 1, region || 'x', round(amount) FROM sales WHERE id = 1
SELECT count(*), SUM(amount), count(DISTINCT region), max(s.qty) / 2 FROM sales s
SELECT id, id, qty AS id FROM sales WHERE qty = 4
SELECT qty AS `a.b`, qty AS `x``y`, qty `Größe #1`, qty year FROM sales WHERE id = 1
SELECT qty * 2 AS twice, twice + 1 AS more, id + 1 AS id, id AS same FROM sales WHERE id < 3
SELECT * EXCEPT (day, `SOLD BY`) FROM sales WHERE id = 1
SELECT r.*, s.id FROM sales s, regions r WHERE s.region = r.region ORDER BY id
SELECT X.a, B FROM (SELECT id AS A, qty AS b FROM sales) x WHERE a = 2
SELECT * FROM (SELECT id, qty FROM sales) AS x(p, q) WHERE p = 2
SELECT * FROM (SELECT ID, region FROM (SELECT id, REGION FROM sales)) WHERE id = 2
SELECT region FROM sales, regions
SELECT sales.id FROM sales s
SELECT qty AS q FROM sales WHERE q > 1
SELECT x.parts[0] AS first FROM (SELECT split(region, 'r') AS parts FROM sales) x
VALUES (1, 'a'), (2.5, NULL)
SELECT * FROM VALUES (1, 'a'), (2, 'b') AS v(n, s)

-- Filters and order
SELECT id FROM sales WHERE qty <> 0 AND amount / qty > 5
SELECT id FROM (SELECT * FROM sales WHERE qty <> 0) WHERE 6 / qty = 2
SELECT id FROM sales WHERE qty = 0 OR 6 / qty = 2
SELECT id FROM t WHERE s RLIKE '^\\d+$' AND CAST(s AS INT) > 0
SELECT id FROM sales WHERE qty = NULL
SELECT id FROM sales WHERE qty
SELECT id FROM sales WHERE sum(qty) > 1
SELECT id FROM t WHERE i > 6.5 AND y < 1000 AND l <> 0.5 AND CAST(i AS DOUBLE) < 7.5
SELECT id FROM sales ORDER BY qty, id
SELECT id FROM sales ORDER BY qty DESC, 1 DESC
SELECT id FROM sales ORDER BY region NULLS LAST, amount DESC NULLS FIRST, id LIMIT 4 OFFSET 1
SELECT -id AS id FROM sales ORDER BY id LIMIT 2
SELECT -id AS id FROM sales ORDER BY sales.id LIMIT 1 + 1
SELECT id AS n FROM sales ORDER BY n % 3, -id LIMIT ALL
SELECT region, qty FROM sales ORDER BY ALL
SELECT id FROM sales ORDER BY 2
SELECT id FROM floats ORDER BY x, id DESC
SELECT id FROM floats ORDER BY x DESC, id DESC
SELECT DISTINCT region FROM sales ORDER BY region
SELECT DISTINCT qty % 2 AS odd FROM sales ORDER BY -odd
SELECT DISTINCT region FROM sales ORDER BY id
SELECT * FROM (SELECT id FROM sales ORDER BY amount DESC, id LIMIT 3) ORDER BY id DESC

-- Aggregates
count(*), count(1), count(qty), count(NULL), count(DISTINCT qty), count(DISTINCT region, `Sold By`), count(region, qty), count_if(qty > 1), count(DISTINCT amount, qty, day) FROM sales
count(DISTINCT a, b) FROM (VALUES ('ab', 'c'), ('a', 'bc'), ('ab', 'c'), ('', 'abc'), (NULL, 'x')) AS v(a, b)
sum(y), sum(i), sum(f), sum(d), sum(m), sum(n), avg(y), avg(l), mean(d), avg(m), avg(n), try_sum(l), sum(l DIV 4), sum(NULL) FROM t
sum(l) FROM t
sum(CAST('9e37' AS DECIMAL(38,0))) FROM t
sum(CAST('9e37' AS DECIMAL(38,0))) FROM t WHERE id < 5
sum(b) FROM t
min(s), max(s), min(dt), max(ts), min(m), max(b), min(f), max(NULL), min(ntz) FROM t
min(x), max(x), count(DISTINCT x), sum(x) FROM floats
id % 2, min(x), max(x) FROM floats GROUP BY 1 ORDER BY 1
count(*) FROM floats GROUP BY x ORDER BY x
count(*), sum(qty), avg(amount), max(region), collect_list(qty), count_if(qty > 0), stddev(qty), median(qty), bool_and(true) FROM sales WHERE id > 9
sum(DISTINCT amount), avg(DISTINCT amount), avg(DISTINCT qty), sum(DISTINCT qty), max(DISTINCT qty) FROM sales
avg(amount), avg(CAST(amount AS DECIMAL(20,4))), avg(CAST(amount AS DECIMAL(38,10))), avg(amount * -1), round(avg(qty), 2), sum(amount) / count(*), round(100.0 * count(qty) / count(*), 2) FROM sales
count(*) FILTER (WHERE qty > 1), sum(amount * qty) FILTER (WHERE qty <> 0), max(id) FILTER (WHERE region = 'west'), count(DISTINCT qty) FILTER (WHERE id > 2) FROM sales
stddev(qty), stddev_samp(amount), std(qty), stddev_pop(qty), variance(qty), var_samp(qty), var_pop(qty), covar_samp(id, qty), covar_pop(id, qty), corr(id, qty) FROM sales
stddev(qty), stddev_pop(qty), variance(qty), covar_samp(id, qty) FROM sales WHERE id = 1
median(qty), median(amount), percentile(qty, 0.25), percentile(amount, 0.9), percentile(id, 0.333333333), percentile(id, 1) FROM sales
first(qty), first_value(amount), last(qty), last_value(amount), any_value(id), first(amount, true), last(qty) IGNORE NULLS FROM sales WHERE region = 'south'
min_by(id, amount), max_by(`Sold By`, qty), max_by(id, day), min_by(id, NULL) FROM sales
bool_and(qty > 0), every(qty >= 0), bool_or(qty > 3), any(qty > 9), some(qty = 0) FROM sales
region, sort_array(collect_list(qty)), sort_array(collect_set(`Sold By`)), size(array_agg(amount)), concat_ws(',', sort_array(collect_list(DISTINCT `Sold By`))) FROM sales GROUP BY region ORDER BY region
SELECT Region, count(DISTINCT `Sold By`, qty) AS pairs, CAST(sum(amount) AS DOUBLE) AS total FROM sales GROUP BY region ORDER BY total DESC, region
SELECT month(day) AS m, sum(qty) AS qty FROM sales GROUP BY m HAVING qty > 3 OR qty IS NULL ORDER BY qty, 1
SELECT region FROM sales GROUP BY region HAVING sum(qty) > 3 ORDER BY 1
SELECT region FROM sales GROUP BY region ORDER BY sum(qty), 1
SELECT count(*) AS n, n * 2 AS twice FROM sales
SELECT qty % 2 + 1 AS k, count(*) AS n FROM sales GROUP BY qty % 2 ORDER BY max(id)
SELECT upper(region) AS region, count(*) AS n FROM sales GROUP BY region HAVING region = 'north'
SELECT upper(region) AS r, count(*) AS n, 'x' AS c FROM sales GROUP BY ALL ORDER BY r
SELECT 'all' AS k, count(*) AS n FROM sales WHERE id > 9 GROUP BY 1
SELECT 'all' AS k, region, count(*) AS n FROM sales GROUP BY 1, 2, region ORDER BY 2
SELECT 1 AS one FROM sales HAVING count(*) > 1
SELECT CASE WHEN qty > 1 THEN 'many' ELSE 'few' END AS size, sum(CASE WHEN amount > 10 THEN 1 ELSE 0 END) AS n FROM sales GROUP BY CASE WHEN qty > 1 THEN 'many' ELSE 'few' END ORDER BY size
SELECT region, `Sold By`, sum(qty) AS n, grouping(region) AS g FROM sales GROUP BY ROLLUP(region, `Sold By`) ORDER BY g, 1, 2, 3
SELECT region, qty > 1 AS many, count(*) AS n FROM sales GROUP BY region, qty > 1 WITH CUBE ORDER BY 1, 2, 3
SELECT region, qty, count(*) AS n FROM sales GROUP BY GROUPING SETS ((region), (qty), ()) ORDER BY 1, 2, 3
SELECT region, qty FROM sales GROUP BY region
SELECT sum(count(*)) FROM sales
SELECT band(qty, 1) AS b, half(sum(amount)) AS h FROM sales GROUP BY 1 ORDER BY 1

SELECT count(*) AS n FROM sales WHERE id > 9 GROUP BY ROLLUP(region)
SELECT sum(qty) AS a, sum(CAST(qty AS DOUBLE)) AS b, sum(qty + 1) AS c, sum(qty) + 1 AS d, sum(1) AS e, sum(1.5) AS f, max('a') AS g, count(DISTINCT 1) AS h FROM sales
SELECT region, corr(id, qty) AS c FROM sales WHERE region IS NULL GROUP BY region
SELECT corr(id, qty) AS c FROM sales WHERE id = 1
SELECT sum(CAST(amount AS DECIMAL(38,2))) AS total, sum(DISTINCT CAST(amount AS DECIMAL(38,2))) AS once FROM sales

-- Windows
id, row_number() OVER (ORDER BY region, id DESC), rank() OVER (ORDER BY amount), dense_rank() OVER (ORDER BY amount DESC), percent_rank() OVER (ORDER BY qty), cume_dist() OVER (ORDER BY qty), ntile(3) OVER (ORDER BY id) FROM sales ORDER BY id
id, lag(qty) OVER w, lead(qty, 2) OVER w, lag(qty, 1, -1) OVER w, lead(qty, 1, id) OVER w, lag(qty) IGNORE NULLS OVER w, lag(qty, -1) OVER w, lag(amount, 1, 0) OVER w FROM sales WINDOW w AS (ORDER BY id) ORDER BY id
id, first_value(amount) OVER w, last_value(qty) OVER w, last(qty, true) OVER w, first(amount) IGNORE NULLS OVER w, nth_value(id, 2) OVER w FROM sales WINDOW w AS (PARTITION BY region ORDER BY id) ORDER BY id
id, sum(amount) OVER (), sum(qty) OVER (ORDER BY amount), avg(amount) OVER (PARTITION BY region), count(*) OVER (PARTITION BY region, qty), max(day) OVER (ORDER BY id), collect_list(qty) OVER (ORDER BY id) FROM sales ORDER BY id
id, sum(qty) OVER (ORDER BY id ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING), avg(qty) OVER (ORDER BY id ROWS 2 PRECEDING), min(amount) OVER (ORDER BY id ROWS BETWEEN 1 FOLLOWING AND UNBOUNDED FOLLOWING), sum(amount) OVER (ORDER BY id ROWS BETWEEN 1 PRECEDING AND 1 PRECEDING), count(qty) OVER (ORDER BY id ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW) FROM sales ORDER BY id
id, count(*) OVER (ORDER BY qty RANGE BETWEEN 1 PRECEDING AND CURRENT ROW), sum(qty) OVER (ORDER BY day RANGE BETWEEN INTERVAL 3 DAYS PRECEDING AND CURRENT ROW), count(*) OVER (ORDER BY day DESC RANGE BETWEEN 3 PRECEDING AND 1 FOLLOWING), count(*) OVER (ORDER BY amount RANGE BETWEEN 3 PRECEDING AND CURRENT ROW), count(*) OVER (ORDER BY region RANGE BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING) FROM sales ORDER BY id
id, sum(x) OVER (ORDER BY id ROWS 1 PRECEDING), avg(x) OVER (ORDER BY id ROWS 1 PRECEDING), max(x + 1) OVER (ORDER BY id ROWS 1 PRECEDING), rank() OVER (ORDER BY x), count(*) OVER (PARTITION BY x) FROM floats ORDER BY id
id, sum(v) OVER (ORDER BY id ROWS 1 PRECEDING), stddev(v) OVER (ORDER BY id ROWS 1 PRECEDING) FROM (VALUES (1, 1e20), (2, 1D), (3, 2D), (4, 3D)) AS x(id, v) ORDER BY id
SELECT region, round(100.0 * count(*) / sum(count(*)) OVER (), 1) AS share, rank() OVER (ORDER BY sum(amount) DESC) AS place FROM sales GROUP BY region ORDER BY place
SELECT id FROM (SELECT *, row_number() OVER (PARTITION BY region ORDER BY amount DESC, id) AS n FROM sales) WHERE n = 1 ORDER BY id
SELECT id FROM sales QUALIFY row_number() OVER (PARTITION BY region ORDER BY id) = 1 ORDER BY id
SELECT row_number() OVER (PARTITION BY 1 ORDER BY 1) AS n FROM regions ORDER BY n
SELECT row_number() OVER (ORDER BY (SELECT NULL)) AS n FROM regions ORDER BY n
SELECT row_number() OVER () FROM sales
SELECT count(DISTINCT qty) OVER () FROM sales
SELECT id FROM sales WHERE row_number() OVER (ORDER BY id) = 1

id, stddev(qty) OVER (ORDER BY id ROWS 2 PRECEDING), avg(amount) OVER (ORDER BY id ROWS 1 PRECEDING), collect_list(qty) OVER (ORDER BY id ROWS 1 PRECEDING), median(qty) OVER (PARTITION BY region), bool_or(qty > 2) OVER (ORDER BY id ROWS 1 PRECEDING), count_if(qty > 1) OVER (ORDER BY id), sum(qty * 1L) OVER (ORDER BY id ROWS 1 PRECEDING), max(region) OVER (ORDER BY id ROWS 1 PRECEDING) FROM sales ORDER BY id
id, first(qty) OVER (ORDER BY id DESC), last(qty) OVER (ORDER BY id), row_number() OVER (ORDER BY id DESC), lag(id) OVER (ORDER BY id DESC), lag(id) OVER (ORDER BY id), collect_list(id) OVER (ORDER BY id DESC) FROM sales ORDER BY id

-- Joins
SELECT id, code FROM sales s JOIN regions r ON s.region = r.region ORDER BY id
SELECT id, code FROM sales s LEFT JOIN regions r ON s.region <=> r.region AND id > 1 ORDER BY id
SELECT id, code FROM sales s RIGHT OUTER JOIN regions r ON s.qty = r.code AND s.amount > 8 ORDER BY code, id
SELECT * FROM sales JOIN regions USING (REGION) ORDER BY id
SELECT region, s.region AS l, r.region AS r, id FROM sales s FULL JOIN regions r USING (region) ORDER BY id, code
SELECT * FROM regions a RIGHT JOIN (SELECT id, region FROM sales) b USING (region) ORDER BY id
SELECT a.*, b.* FROM regions a LEFT JOIN (SELECT region, id FROM sales) b USING (region) ORDER BY code, id
SELECT * FROM regions NATURAL JOIN (SELECT id, region FROM sales) ORDER BY id
SELECT * FROM regions r LEFT SEMI JOIN sales s ON s.region = r.region
SELECT * FROM regions r LEFT ANTI JOIN sales s USING (region) ORDER BY code
SELECT a.code, b.code AS other FROM regions a CROSS JOIN regions b WHERE a.code < b.code ORDER BY 1, 2
SELECT t.id, s.id AS sale FROM t JOIN sales s ON t.n = s.qty ORDER BY 1, 2
SELECT a.id, b.id AS other FROM floats a JOIN floats b ON a.x = b.x AND a.id < b.id ORDER BY 1
SELECT count(*) AS n FROM sales a JOIN sales b ON a.amount BETWEEN b.qty AND b.amount LEFT JOIN regions r ON r.region = b.region

-- Subqueries and set operations
SELECT id, (SELECT max(code) FROM regions) AS most FROM sales WHERE amount > (SELECT avg(amount) FROM sales) ORDER BY id
SELECT id, (SELECT count(*) FROM regions r WHERE r.region = s.region) AS n, (SELECT sum(amount) FROM sales o WHERE o.region = s.region) AS total FROM sales s ORDER BY id
SELECT id FROM sales WHERE qty IN (SELECT code FROM regions) ORDER BY id
SELECT id FROM sales WHERE region NOT IN (SELECT region FROM regions) ORDER BY id
SELECT id FROM sales WHERE qty NOT IN (SELECT code FROM regions) ORDER BY id
SELECT id FROM sales s WHERE EXISTS (SELECT 1 FROM regions WHERE code = qty AND region <> s.region) ORDER BY id
SELECT id FROM sales s WHERE NOT EXISTS (SELECT * FROM regions r WHERE r.region = s.region) OR id = 1 ORDER BY id
SELECT id, qty IN (SELECT code FROM regions) AS known, qty NOT IN (SELECT code FROM regions) AS unknown, NOT (region IN (SELECT region FROM regions)) AS other FROM sales ORDER BY id
SELECT id FROM sales WHERE NOT (qty IN (SELECT code FROM regions)) OR id = 1 ORDER BY id
SELECT id FROM sales WHERE NOT (qty IN (SELECT code FROM regions)) ORDER BY id
SELECT id FROM sales WHERE NOT (qty IN (SELECT code FROM regions) OR id = 1) ORDER BY id
SELECT id FROM sales WHERE NOT (qty IN (SELECT code FROM regions) AND id > 1) ORDER BY id
SELECT id FROM sales s WHERE qty IN (SELECT code FROM regions r WHERE r.region = s.region) ORDER BY id
SELECT id FROM sales s WHERE amount = (SELECT max(amount) FROM sales WHERE region = s.region) ORDER BY id
SELECT id FROM sales s WHERE (SELECT avg(amount + 1) FROM sales WHERE region = s.region) > 10 ORDER BY id
SELECT id, (SELECT count(*) + 1 FROM regions r WHERE r.code = s.qty + 1) AS n FROM sales s ORDER BY id
SELECT region FROM sales GROUP BY region HAVING sum(qty) > (SELECT max(code) FROM regions) ORDER BY 1
SELECT (SELECT code FROM regions) AS code
SELECT (SELECT count(*) FROM sales) = (SELECT count(*) FROM regions) AS same, (SELECT code FROM regions WHERE code > 9) AS none
WITH Big AS (SELECT * FROM sales WHERE amount > 10), n(total) AS (SELECT count(*) FROM big) SELECT a.id, total FROM BIG a JOIN big b ON a.id = b.id + 1, n ORDER BY 1
WITH sales AS (SELECT id + 1 AS id FROM sales) SELECT max(id) AS id FROM sales
SELECT qty AS v FROM sales UNION SELECT code FROM regions UNION SELECT 2.5 ORDER BY V
SELECT region, NULL AS n FROM regions UNION ALL SELECT 'x', 1 UNION ALL (SELECT region, id FROM sales ORDER BY id LIMIT 1) ORDER BY 1, 2
SELECT '1' AS v UNION ALL SELECT 2 ORDER BY 1
SELECT region FROM sales INTERSECT SELECT region FROM regions ORDER BY 1
SELECT region FROM sales EXCEPT SELECT region FROM regions
SELECT qty FROM sales MINUS SELECT code FROM regions ORDER BY 1
SELECT 1 AS v UNION SELECT 2 INTERSECT SELECT 3
SELECT 1, 2 UNION SELECT 1
SELECT day FROM sales UNION SELECT 1

-- Generators
SELECT id, explode(split(region, 'r')) FROM sales WHERE id IN (1, 6)
SELECT id, explode_outer(split(region, 'r')) AS part FROM sales WHERE id IN (1, 6) ORDER BY id, part
SELECT part, count(*) AS n FROM sales LATERAL VIEW explode(split(region, 'o')) p AS part GROUP BY p.part ORDER BY 1
SELECT id, col FROM sales LATERAL VIEW OUTER explode(slice(array(1, 2), id, 1)) p WHERE id < 4 ORDER BY 1
-- A term of a join's condition sees only the rows that passed those before it.
SELECT a.id, r.code FROM sales a LEFT JOIN regions r ON a.region = r.region AND a.qty <> 0 AND r.code / a.qty > 0.1 ORDER BY 1
SELECT a.id FROM sales a JOIN regions r ON a.region = r.region WHERE a.qty <> r.code AND 1 / (a.qty - r.code) > 0 ORDER BY 1
-- Aggregates see the order of a sorted subquery.
SELECT collect_list(id) AS ids, first(qty) AS a, last(qty) AS b FROM (SELECT id, qty FROM sales ORDER BY amount DESC, id)
WITH s AS (SELECT * FROM sales ORDER BY id DESC LIMIT 6) SELECT region, first(id) AS a, collect_list(qty) AS b, last(amount, true) AS c FROM s WHERE id <> 6 GROUP BY region ORDER BY 1
SELECT listagg(`Sold By`, ', ') WITHIN GROUP (ORDER BY day DESC, id) AS a, string_agg(DISTINCT qty, '-') WITHIN GROUP (ORDER BY qty DESC) AS b, listagg(region) FILTER (WHERE id > 5) AS c, listagg(id) WITHIN GROUP (ORDER BY id) AS d FROM sales
SELECT region, percentile_cont(0.25) WITHIN GROUP (ORDER BY amount) AS a FROM sales GROUP BY region ORDER BY 1
-- Generators and turned tables.
SELECT posexplode(split('a,b', ','))
SELECT id, posexplode_outer(split(region, 'r')) AS (at, part) FROM sales WHERE id > 4 ORDER BY id, at
SELECT id, v.p, x FROM sales LATERAL VIEW posexplode(split(region, 'r')) v AS p, x WHERE id IN (1, 6)
SELECT posexplode(array(1)) AS x
SELECT stack(2, 'a', 1, 'b')
SELECT id, stack(2, 'qty', qty, 'id', id) AS (k, v) FROM sales WHERE id > 4 ORDER BY id, k
SELECT stack(2, 'a', 1)
SELECT explode(sequence(DATE'2024-01-01', DATE'2024-01-03')) AS day
SELECT * FROM (SELECT region, qty, month(day) AS m FROM sales) PIVOT (sum(qty) FOR region IN ('north', 'south' AS s, 'west', NULL)) ORDER BY m
SELECT * FROM (SELECT region, qty, amount FROM sales) PIVOT (count(*) AS n, round(avg(amount), 1) AS mean FOR qty IN (1, '3')) ORDER BY region
SELECT * FROM (SELECT region, `Sold By` AS who FROM sales) PIVOT (first(who), count(who) FOR region IN ('south', 'west'))
-- Spark says that PIVOT needs an aggregate. fastetl's parser stops before that, at the missing bracket.
-- fastetl fails: Usage: invalid SQL: expected (, found FOR
SELECT * FROM regions PIVOT (code FOR region IN ('north'))
SELECT * FROM (SELECT id, qty, amount FROM sales) UNPIVOT (v FOR k IN (qty, amount AS cost)) ORDER BY id, k
SELECT u.k, v FROM sales UNPIVOT INCLUDE NULLS (v FOR k IN (Region, `Sold By`)) AS u WHERE id = 4 ORDER BY 1
SELECT * FROM sales UNPIVOT (v FOR k IN (region, qty))
SELECT id FROM sales DISTRIBUTE BY region SORT BY qty DESC, id
SELECT -id AS n FROM sales CLUSTER BY n
-- Names that are keywords elsewhere.
SELECT top, interval, interval - 1 AS less, 1st_name FROM (SELECT 1 AS top, 2 AS `interval`, 3 AS 1st_name) WHERE interval > 1
SELECT count(*) n FROM VALUES (1), (3) a(v) JOIN VALUES (1), (3) b(v) ON a.v <> b.v AND 2 / (a.v - b.v) = 1
SELECT count(*) n FROM VALUES (1), (3) a(v), VALUES (1), (3) b(v) WHERE a.v <> b.v AND 2 / (a.v - b.v) IN (1)
SELECT count(*) n FROM VALUES (1), (3) a(v) LEFT JOIN VALUES (1), (3) b(v) ON a.v <> b.v AND (a.v > 5 OR 2 / (a.v - b.v) > 0)
SELECT count(*) n FROM VALUES (1), (3) a(v) JOIN VALUES (1), (3) b(v) ON a.v <> b.v AND CASE WHEN a.v > 0 THEN 2 / (a.v - b.v) > 0 END
SELECT * FROM (SELECT * FROM VALUES (1, '2020-01-01', 'd'), (1, 'abc', 's') x(id, v, k)) PIVOT (max(to_date(v)) FOR k IN ('d'))
SELECT * FROM (SELECT 1 v, CAST(NULL AS STRING) k) PIVOT (sum(v) FOR k IN (NULL, coalesce('a', 'c') AS a))
SELECT * FROM (SELECT 1 a) x UNPIVOT (v FOR k IN (x.A))
SELECT stack(3, 1, 2)
SELECT sequence(-9223372036854775808L, 9223372036854775807L, 4611686018427387904L) s
SELECT array_except(array(3, NULL, 1, 2, 3), array(2, NULL, 9)) e, array_intersect(array(3, NULL, 1, 2, 3), array(9, 3, NULL)) i
SELECT 0x1F

-- A window keeps its direction over input that is sorted the other way, and beside an opposite window.
SELECT n, collect_list(s) OVER w AS c0, listagg(s, '>') OVER w AS c1, first(s) OVER w AS c2, last(s) OVER w AS c3, first(s, true) OVER w AS c4, last(s, true) OVER w AS c5, sum(x) OVER w AS c6, avg(x) OVER w AS c7, bool_and(n > 1) OVER w AS c8, min(s) OVER w AS c9, count(s) OVER w AS c10 FROM (SELECT * FROM VALUES (2, 'b', 1D), (1, NULL, 2D), (4, 'd', 1E30), (3, 'c', 4D), (5, NULL, double('NaN')) AS v(n, s, x) ORDER BY n DESC LIMIT 5) WINDOW w AS (ORDER BY n) ORDER BY n
SELECT n, collect_list(s) OVER w AS c0, listagg(s, '>') OVER w AS c1, first(s) OVER w AS c2, last(s) OVER w AS c3, first(s, true) OVER w AS c4, last(s, true) OVER w AS c5, sum(x) OVER w AS c6, avg(x) OVER w AS c7, bool_and(n > 1) OVER w AS c8, min(s) OVER w AS c9, count(s) OVER w AS c10 FROM (SELECT * FROM VALUES (2, 'b', 1D), (1, NULL, 2D), (4, 'd', 1E30), (3, 'c', 4D), (5, NULL, double('NaN')) AS v(n, s, x) ORDER BY n DESC LIMIT 5) WINDOW w AS (ORDER BY n ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING) ORDER BY n
SELECT n, collect_list(s) OVER w AS c0, listagg(s, '>') OVER w AS c1, first(s) OVER w AS c2, last(s) OVER w AS c3, first(s, true) OVER w AS c4, last(s, true) OVER w AS c5, sum(x) OVER w AS c6, avg(x) OVER w AS c7, bool_and(n > 1) OVER w AS c8, min(s) OVER w AS c9, count(s) OVER w AS c10 FROM (SELECT * FROM VALUES (2, 'b', 1D), (1, NULL, 2D), (4, 'd', 1E30), (3, 'c', 4D), (5, NULL, double('NaN')) AS v(n, s, x) ORDER BY n DESC LIMIT 5) WINDOW w AS (ORDER BY n ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING) ORDER BY n
SELECT n, collect_list(s) OVER w AS c0, listagg(s, '>') OVER w AS c1, first(s) OVER w AS c2, last(s) OVER w AS c3, first(s, true) OVER w AS c4, last(s, true) OVER w AS c5, sum(x) OVER w AS c6, avg(x) OVER w AS c7, bool_and(n > 1) OVER w AS c8, min(s) OVER w AS c9, count(s) OVER w AS c10 FROM (SELECT * FROM VALUES (2, 'b', 1D), (1, NULL, 2D), (4, 'd', 1E30), (3, 'c', 4D), (5, NULL, double('NaN')) AS v(n, s, x) ORDER BY n DESC LIMIT 5) WINDOW w AS (ORDER BY n ROWS BETWEEN 1 FOLLOWING AND UNBOUNDED FOLLOWING) ORDER BY n
SELECT n, nth_value(s, 2) OVER w AS c0, nth_value(s, 2) IGNORE NULLS OVER w AS c1, lag(s) IGNORE NULLS OVER w AS c2, lead(s, 2, 'z') OVER w AS c3 FROM (SELECT * FROM VALUES (2, 'b', 1D), (1, NULL, 2D), (4, 'd', 1E30), (3, 'c', 4D), (5, NULL, double('NaN')) AS v(n, s, x) ORDER BY n DESC LIMIT 5) WINDOW w AS (ORDER BY n) ORDER BY n
SELECT n, listagg(s, '>') OVER (ORDER BY n) AS up, listagg(s, '>') OVER (ORDER BY n DESC) AS down, collect_list(s) OVER (ORDER BY n) AS again FROM VALUES (2, 'b', 1D), (1, NULL, 2D), (4, 'd', 1E30), (3, 'c', 4D), (5, NULL, double('NaN')) AS v(n, s, x) ORDER BY n

-- Keys before GROUPING SETS, with no comma.
SELECT region, qty, grouping(qty) AS g, count(*) AS n FROM sales GROUP BY region, qty GROUPING SETS ((region), ()) ORDER BY 1, 4
SELECT region, qty, count(*) AS n FROM sales GROUP BY region, qty GROUPING SETS ((region), (qty)) HAVING n > 1 ORDER BY 1, 2, 3
-- fastetl fails: Usage: GROUPING SETS has a key that GROUP BY does not list
SELECT count(*) FROM sales GROUP BY region GROUPING SETS ((qty), ())

-- Generators take none of an aggregate's clauses.
-- fastetl fails: Usage: explode is not an aggregate, so it takes no DISTINCT, FILTER or OVER
SELECT explode(DISTINCT array(1, 1))
-- fastetl fails: Usage: explode is not an aggregate, so it takes no DISTINCT, FILTER or OVER
SELECT explode(array(1)) OVER ()

-- Lookups among repeated keys and nulls, and chains of unions.
SELECT id, qty IN (SELECT qty + 1 FROM sales) AS a, EXISTS (SELECT 1 FROM sales o WHERE o.qty = s.id) AS b FROM sales s ORDER BY id
SELECT id FROM sales WHERE id NOT IN (SELECT qty FROM sales) OR id NOT IN (SELECT qty FROM sales WHERE qty > 1) ORDER BY id
SELECT 1 AS a, 'x' AS b UNION ALL SELECT 2, NULL UNION ALL SELECT NULL, 'y' UNION ALL SELECT 2.5, 'z' UNION SELECT 1, 'x' UNION ALL SELECT 1, 'x' ORDER BY 1

-- range
SELECT * FROM range(3)
SELECT r.n FROM range(10, 0, -4) AS r(n)
SELECT a.id, b.id AS other FROM range(1, 4) a JOIN RANGE('0', 9, 3, 2) b ON a.id = b.id
SELECT count(*) AS n FROM range(5, 1)
SELECT id FROM range(9223372036854775800, 9223372036854775807, 5)

-- Expressions around a PIVOT's aggregates, and UNPIVOT of several columns.
SELECT * FROM (SELECT region, qty FROM sales) PIVOT (sum(qty) * 10 FOR region IN ('north', 'west'))
SELECT * FROM (SELECT region, qty FROM sales) PIVOT (1 + max(qty) AS a, count(*) n, sum(qty) / count(qty) AS b, min(qty) - 1 FOR region IN ('north', 'west'))
SELECT * FROM (SELECT 1 AS a, 2 AS b, 3 AS c, CAST(NULL AS INT) AS d, CAST(NULL AS INT) AS e) UNPIVOT ((x, y) FOR k IN ((a, b) AS one, (c, d), (d, e))) ORDER BY x

-- Approximate aggregates, on so few rows that Spark's are exact too.
approx_count_distinct(qty), approx_count_distinct(region, 0.01), percentile_approx(qty, 0.5), approx_percentile(amount, array(0.0, 0.5, 1.0), 100), percentile_approx(day, 0.9) FROM sales
approx_count_distinct(qty), percentile_approx(qty, 0.5), percentile_approx(qty, array(0.5)) FROM sales WHERE id < 0
SELECT id, approx_count_distinct(qty) OVER (ORDER BY id) AS n, percentile_approx(qty, 0.5) OVER (ORDER BY id) AS p FROM sales ORDER BY id

-- mask
mask(s), mask(s, NULL, '*', '#'), mask(n, 'Q', 'q', NULL, '_'), mask(s, 'Q', 'q', 'd', 'o'), mask('Éß٣½-7'), mask(NULL) FROM t
