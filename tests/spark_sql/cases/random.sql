rand(0), random(1), rand(NULL), rand(-5000000000), randn(42), rand(:seed), monotonically_increasing_id(), spark_partition_id() FROM range(0, 5, 1, 1)
uniform(10, 20, 0), uniform(-10, 10L, 1), uniform(0, 1D, 2), uniform(1Y, 100S, 3), uniform(0F, 5F, 3), uniform(NULL, 1, 1), randstr(5, 7), randstr(0, 1) FROM range(0, 5, 1, 1)
uniform(0, 2.50, 1), uniform(0.5, 2.50, 1), uniform(1, 2F, 1), uniform(20, 10, 0), uniform(1Y, 9Y, 0) FROM range(0, 3, 1, 1)
rand() < 1, rand() = rand(), abs(randn()) < 100, uniform(1, 3) IN (1, 2), length(randstr(4)), uuid() = uuid(), uuid() RLIKE '^[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$'
SELECT id FROM range(0, 20, 1, 1) WHERE rand(3) < 0.4 AND 100 div (id + 1) > 0
SELECT id FROM range(0, 6, 1, 1) ORDER BY rand(3)
SELECT rand(1) AS r, r * 2 AS twice FROM range(0, 3, 1, 1)
SELECT floor(rand(1) * 3) AS bucket, count(*) AS n FROM range(0, 50, 1, 1) GROUP BY 1 ORDER BY 1
SELECT id, row_number() OVER (ORDER BY rand(1)) AS n FROM range(0, 4, 1, 1) ORDER BY id
SELECT * FROM (SELECT id, rand(1) AS r, monotonically_increasing_id() AS n FROM range(0, 6, 1, 1)) WHERE id > 3
SELECT id, monotonically_increasing_id() AS n FROM (SELECT id FROM sales ORDER BY amount DESC, id) ORDER BY id
WITH keyed AS (SELECT id, uuid() AS key FROM sales) SELECT count(*) AS n FROM keyed a JOIN keyed b ON a.key = b.key AND b.id > 2
SELECT a.id FROM t a JOIN sales b ON a.id = b.id + rand()
rand(i) FROM t
rand(1.5)
randstr(-1, 1)
sort_array(shuffle(array(3, 1, NULL, 2))), shuffle(CAST(NULL AS ARRAY<INT>))
current_catalog(), current_database(), current_schema(), current_user() = user(), session_user() = user(), assert_true(id > 0), assert_true(true, 'never') FROM t
assert_true(id < 3, 'too many') FROM t
assert_true(NULL)
