-- Types and casts
SELECT * FROM nest
typeof(m), typeof(s), typeof(items), typeof(map()), typeof(struct()), typeof(array(NULL)) FROM nest WHERE id = 1
CAST(s AS STRUCT<a: STRING, `b c` BINARY>), CAST(m AS MAP<STRING, DECIMAL(5,1)>), CAST(grid AS array<array<double>>), items::ARRAY<STRUCT<s: STRING, q: BIGINT COMMENT 'a > b'>> FROM nest
CAST(NULL AS MAP<INT, ARRAY<STRUCT<a:TIMESTAMP_LTZ, `x``y`: MAP<DATE,LONG>>>>), CAST(struct() AS STRUCT<>), CAST(map() AS MAP<INT, INT>)
CAST(s AS STRING), CAST(m AS STRING), CAST(items AS STRING), string(map(array(1), struct(DATE'2024-02-29', 1.50, 1E10))) FROM nest
try_cast(array('1', 'x', '300') AS ARRAY<TINYINT>), try_cast(struct('x', 1000) AS STRUCT<a: INT, b: DECIMAL(3,0)>), try_cast(map(1, 'x') AS MAP<BIGINT, INT>)
CAST(array('1', 'x') AS ARRAY<INT>)
CAST(struct(300) AS STRUCT<a: TINYINT>)
CAST(s AS STRUCT<a: INT>) FROM nest
CAST(m AS ARRAY<INT>) FROM nest
CAST('{1}' AS STRUCT<a: INT>)
CAST(NULL AS ARRAY<WORD>)
if(id < 3, s, named_struct('X', 2.5, 'name', NULL)), coalesce(m, map('none', 0L)), CASE WHEN id = 1 THEN items END, nullif(s, struct(1 AS x, 'a' AS name)) FROM nest
array(map(1, 1), map(2L, 1.5)), array(struct(1 AS a), struct(2L AS A), NULL), array(array(1), array(1.5))
array(struct(1 AS a), struct(2 AS b))
coalesce(s, 'x') FROM nest
upper(s) FROM nest
SELECT s FROM nest WHERE id = 1 UNION ALL SELECT struct(2L AS x, 'b' AS name) ORDER BY 1
SELECT s FROM nest WHERE id = 1 UNION ALL SELECT struct(2, 'b') ORDER BY 1
SELECT id, m FROM nest WHERE id = 1 UNION ALL SELECT 2, map('a', 1.5) ORDER BY 1

-- Structs
struct(id, K, nest.a, s.x, 1 + 1, 'a' AS b, m['fig'], items[0].sku, (k)), named_struct('a', id, 'a', s), (id, 'x') FROM nest WHERE id = 1
struct(*), struct(r.*, 1) FROM regions r
struct(s.*, id), concat_ws('-', s.*) FROM nest
named_struct('a')
named_struct(texts[0], 1) FROM nest
SELECT s.x, S.NAME, nest.s.x, s['x'] AS y, items.sku, items['qty'] AS q, m.fig, m['pear'], m['plum'] FROM nest
SELECT items[0].sku, grid[0][1], named_struct('a', named_struct('b', k)).a.B, (s).x AS x FROM nest WHERE id = 1
SELECT s.*, nest.s.* FROM nest
SELECT o.i.* FROM (SELECT named_struct('i', s) AS o FROM nest)
SELECT s.x FROM (SELECT 5 AS x, s FROM nest WHERE id = 1) s
SELECT struct(k AS n) AS made, made.n + 1 AS next FROM nest
SELECT id FROM nest o WHERE EXISTS (SELECT 1 FROM sales WHERE qty = o.s.x AND id = 1) ORDER BY id
SELECT s.x AS x, count(*) AS n FROM nest GROUP BY s.x HAVING count(*) > 0 ORDER BY s.x
SELECT r.code, n.s.x FROM regions r LEFT JOIN nest n ON n.id = r.code * 2 ORDER BY 1
SELECT array, struct, map, lambda FROM VALUES (1, 2, 3, 4) AS v(array, struct, map, lambda) WHERE map < struct + 5
s.y FROM nest
k.y FROM nest
named_struct('a', 1, 'A', 2).a
SELECT a.* FROM nest

-- Comparison, order and grouping
s = struct(1, 'a'), s < struct(1, 'a'), s <=> NULL, s <> named_struct('x', 1L, 'Name', NULL), a > array(3, 1), a = array(), doubles = array(0D, 1.5D) FROM nest
s IN (struct(1, 'a'), struct(2, 'b')), a IN (array(7), NULL), (id, k) IN ((1, 2), (3, 3), (4, 7), (8, 8), (9, 9)), (id, k) NOT IN ((1, 2)), (id, k) < (3, 1) FROM nest
doubles IN (array(0D, 1.5D), array(1D), array(2D), array(3D), array(4D)), s BETWEEN struct(0, '') AND struct(1, 'a') FROM nest
greatest(s, named_struct('x', 1, 'Name', 'A')), least(a, b) FROM nest
m = m FROM nest
greatest(m, m) FROM nest
SELECT id FROM nest ORDER BY s, id
SELECT id FROM nest ORDER BY s DESC, id
SELECT id FROM nest ORDER BY s NULLS LAST, id
SELECT id FROM nest ORDER BY a DESC NULLS FIRST, id LIMIT 4
SELECT id FROM nest ORDER BY doubles DESC, id
SELECT id FROM nest ORDER BY m
SELECT s, count(*) AS n FROM nest GROUP BY s ORDER BY s
SELECT count(*) AS n FROM nest GROUP BY doubles ORDER BY n
SELECT m, count(*) AS n FROM nest GROUP BY m ORDER BY min(id)
SELECT DISTINCT s FROM nest ORDER BY s
SELECT DISTINCT m FROM nest
SELECT s FROM nest INTERSECT SELECT s FROM nest WHERE id > 2 ORDER BY s
SELECT m FROM nest UNION SELECT m FROM nest
SELECT l.id, r.id FROM nest l JOIN nest r ON l.s = r.s ORDER BY 1, 2
SELECT l.id, r.id FROM nest l JOIN nest r ON l.doubles = r.doubles ORDER BY 1, 2
SELECT id FROM nest WHERE s IN (SELECT s FROM nest WHERE id > 2) ORDER BY id
min(s), max(s), min(a), max(items), min(items), max(struct(k, id)).id, max_by(id, a), min_by(m, s), count(s), count(DISTINCT s), count(DISTINCT doubles), count(DISTINCT m) FROM nest
max(s), min(a) FROM nest WHERE id = 3
max(m) FROM nest
first(m), last(s), collect_list(s), collect_list(m), array_sort(collect_set(s)), any_value(items) FROM nest
SELECT id, max(s) OVER (ORDER BY id ROWS 1 PRECEDING) AS hi, min(s) OVER (ORDER BY id) AS lo, rank() OVER (ORDER BY s) AS r, count(*) OVER (PARTITION BY s) AS n, sum(id) OVER (ORDER BY a) AS total, lag(m) OVER (ORDER BY id) AS before FROM nest ORDER BY id
hash(s), hash(items), hash(grid), xxhash64(s), xxhash64(items), xxhash64(grid) FROM nest
hash(m) FROM nest

-- Arrays
size(a), size(m), cardinality(m), array_size(items), size(NULL), element_at(grid, id), get(items, 2) FROM nest WHERE id IN (1, 3)
array_contains(a, k), array_contains(a, 9), array_contains(doubles, 0D), array_contains(doubles, double('NaN')), array_contains(grid, array(1, NULL)), array_contains(items, named_struct('sku', 'A', 'qty', NULL)) FROM nest
array_distinct(a), array_distinct(texts), array_distinct(grid), array_distinct(items), size(array_distinct(doubles)) FROM nest
array_distinct(doubles), array_union(doubles, array(0D)), array_intersect(doubles, array(0D)), array_except(doubles, array(0D)), array_remove(doubles, 0D) FROM nest
array_union(a, b), array_intersect(a, b), array_intersect(b, a), array_except(a, b), array_except(b, a), arrays_overlap(a, b), arrays_overlap(a, array(8L)) FROM nest
array_union(grid, grid), array_intersect(items, reverse(items)), array_except(grid, array(array(1, 2))), arrays_overlap(grid, array(array(9))) FROM nest
array_distinct(array()), array_distinct(array(NULL, NULL)), array_union(array(NULL), array()), array_intersect(array(NULL), array(NULL)), array_except(array(NULL, NULL), array()), array_compact(array(NULL)), reverse(array(NULL)), array_contains(array(), 1)
array_remove(a, k), array_remove(grid, array(1, NULL)), array_compact(items), array_compact(array(m, NULL)), reverse(items), array_position(grid, array(1, NULL)) FROM nest
array_min(items), array_max(grid), array_sort(items), sort_array(grid, false), slice(items, 1, 2), concat(items, items), grid || array(a) FROM nest
array_append(a, k), array_prepend(a, 1L), array_append(texts, string(NULL)), array_prepend(grid, a), array_append(array(), id) FROM nest
array_insert(a, 2, k), array_insert(a, -1, 0), array_insert(a, -3, 0), array_insert(a, 4, 0), array_insert(a, nullif(k, 0), NULL) FROM nest
array_insert(a, 0, 1) FROM nest
array_append(a, 'x') FROM nest
array_repeat(s, k), array_repeat('a', -1), array_repeat(NULL, 2), array_repeat(a, 2) FROM nest
arrays_zip(a, texts), arrays_zip(array(1), nest.b, items.sku), arrays_zip(), arrays_zip(a) FROM nest
arrays_zip(a, 1) FROM nest
flatten(grid), flatten(array(a, b)), flatten(array(array())) FROM nest
flatten(a) FROM nest
array_distinct(array(m)) FROM nest
array_sort(array(m)) FROM nest

-- Maps
map(), map(id, s, 9L, NULL), map('a', 1, 'b', 2.5), map(array(id), m), map(struct(id), 1)[struct(id)] FROM nest
map(1)
map(k, 1) FROM nest
map(id, 1, 2, 2) FROM nest
map(m, 1) FROM nest
if(id > 9, map(1, 1, 1, 2), NULL), CASE WHEN k IS NOT NULL THEN map(k, 1) END FROM nest
map_keys(m), map_values(m), map_entries(m), map_contains_key(m, 'pear'), map_contains_key(map(1, 2), id * 1.0), map_keys(map()), map_entries(map()) FROM nest
element_at(m, 'fig'), try_element_at(m, 'x'), element_at(m, NULL), element_at(map(1, 'a'), 1L), map(1L, 'a')[id], map(2, 'a')['2'], m[get(texts, 0)], map(1.5, 'a')[1.5] FROM nest
element_at(m, 1) FROM nest
map_keys(a) FROM nest
map_concat(m, map('plum', 1L)), map_concat(), map_concat(m), map_concat(map(), m) FROM nest
map_concat(m, m) FROM nest
map_concat(m, a) FROM nest
map_from_arrays(map_keys(m), map_values(m)), map_from_arrays(array(1.0, 3.0), array('2', NULL)), map_from_entries(map_entries(m)), map_from_entries(array(struct(1, 'a'), NULL)), map_from_entries(array(struct(id, s))) FROM nest
map_from_arrays(array(1, 2), array(1))
map_from_entries(items) FROM nest
map_from_entries(a) FROM nest
str_to_map('a:1,b:2:3,c,:'), str_to_map(''), str_to_map(NULL), str_to_map('a=1; b=2', ';\\s*', '='), str_to_map('a:1|b:2', '[|]'), str_to_map('a', ',', NULL), str_to_map('a:1', ',', '')
str_to_map(s), str_to_map('a7b', ',', string(i)) FROM t
str_to_map('a:1,a:2')

-- Lambdas
transform(a, x -> x * k), transform(a, (x, i) -> x + i), transform(a, x -> 1), transform(a, x -> NULL), transform(items, item -> item.qty), transform(a, X -> struct(x, s.x AS y)) FROM nest
transform(grid, r -> transform(r, x -> x + size(r) + id)), transform(grid, x -> transform(x, x -> -x)), transform(a, k -> k), transform(b, nest -> nest) FROM nest
transform(sequence(0, size(a) - 1), i -> get(a, i)), transform(texts, x -> md5(upper(x))), transform(a, x -> x IN (1, 2, 8, 9, k)), transform(a, x -> current_timestamp = now()) FROM nest
transform(a, x -> x DIV k), filter(a, x -> 1 / k > 0), transform(array(), x -> 1 DIV 0) FROM nest
transform(b, x -> x + 1 DIV k) FROM nest WHERE id IN (1, 2) AND b[0] IS NOT NULL
transform(array(1), x -> x DIV k) FROM nest
SELECT id FROM nest WHERE k <> 0 AND exists(b, x -> x > 1 DIV k) ORDER BY id
aggregate(transform(sequence(1, 10000), x -> x * id), 0L, (total, x) -> total + x) FROM nest
filter(a, x -> x > k), filter(a, (x, i) -> i % 2 = 0), filter(items, x -> x.qty IS NOT NULL), filter(a, x -> NULL) FROM nest
exists(a, x -> x > k), exists(a, x -> x > 5), exists(a, x -> x IS NULL), forall(a, x -> x > 0), forall(a, x -> x > 1), NOT exists(b, x -> x = k) FROM nest
exists(array(1, 0), x -> 1 / x > 0), forall(array(1, 0), x -> 1 / x < 0)
aggregate(b, 0, (total, x) -> total + coalesce(x, k)), reduce(a, '', (text, x) -> concat_ws('-', text, x), text -> coalesce(text, 'none') || id), aggregate(a, k, (last, x) -> x) FROM nest
aggregate(b, struct(0 AS n, 0D AS total), (acc, x) -> struct(acc.n + 1, acc.total + nvl(x, 0)), acc -> acc.total / acc.n), aggregate(grid, CAST(array() AS ARRAY<INT>), (acc, x) -> acc || x) FROM nest
aggregate(a, 0, (total, x) -> total + 1L) FROM nest
zip_with(a, b, (x, y) -> x + y + id), zip_with(texts, a, (x, y) -> (y, x)) FROM nest
array_sort(b, (l, r) -> nvl(r, k) - nvl(l, k)), array_sort(items, (l, r) -> nvl(l.qty, 0) - nvl(r.qty, 0)), array_sort(sequence(1, 50), (l, r) -> l % 7 - r % 7) FROM nest
-- fastetl fails: Data: array_sort(null): the lambda must not give null
array_sort(a, (l, r) -> l - r) FROM nest
map_filter(m, (key, v) -> v > 1), transform_keys(m, (key, v) -> upper(key) || id), transform_values(m, (key, v) -> array(v, k)) FROM nest
transform_keys(m, (key, v) -> 1) FROM nest
transform_keys(m, (key, v) -> v) FROM nest
map_zip_with(m, map('plum', 'p', 'fig', 'f'), (key, l, r) -> concat_ws('/', key, l, r)), map_zip_with(map(1, 1), map(2L, 2), (key, l, r) -> coalesce(l, r)) FROM nest
transform(collect_list(id), x -> x + max(k)), aggregate(collect_list(k), 0, (total, x) -> total + x) FROM nest
SELECT transform(a, x -> x > k) AS above, count(*) AS n FROM nest GROUP BY transform(a, y -> y > k) ORDER BY 1
SELECT transform(a, x -> x + 1) AS up, transform(a, x -> x - 1) AS down, transform(a, x -> x + row_number() OVER (ORDER BY id)) AS ranked FROM nest ORDER BY id
SELECT n.id, r.code FROM nest n JOIN regions r ON exists(n.a, x -> x = r.code) ORDER BY 1, 2
transform(a, (x, i, j) -> x) FROM nest
transform(a, (x, x) -> x) FROM nest
transform(k, x -> x) FROM nest
transform(a, x -> y) FROM nest
-- fastetl fails: Usage: an aggregate, a window or a subquery cannot use a lambda's parameter
transform(a, x -> sum(x)) FROM nest
filter(a, x -> x) FROM nest
upper(x -> x)

-- Generators
SELECT id, explode(m) FROM nest
SELECT id, posexplode_outer(m) FROM nest
SELECT id, explode_outer(items) AS item FROM nest
SELECT id, posexplode(grid) AS (i, r) FROM nest
SELECT id, inline(items) FROM nest
SELECT id, inline_outer(items) AS (a, b) FROM nest
SELECT explode(array(NULL)), explode(array(1, 2))
SELECT explode(map())
SELECT stack(2, s, m, NULL, map('a', int(NULL))) FROM nest WHERE id = 1
SELECT id, e.key, value FROM nest LATERAL VIEW explode(m) e WHERE value > 1
SELECT id, item.sku, e.item.qty FROM nest LATERAL VIEW OUTER explode(items) e AS item ORDER BY id, 2, 3
SELECT id, x FROM nest LATERAL VIEW explode(grid) g AS r LATERAL VIEW explode(r) e AS x
SELECT sku, sum(qty) AS n FROM nest LATERAL VIEW inline(items) e GROUP BY sku ORDER BY sku
SELECT id, x FROM nest LATERAL VIEW explode(a) AS x
SELECT id, col FROM nest LATERAL VIEW explode(a) e ORDER BY id, col LIMIT 3
SELECT * FROM explode(array(10, 20))
SELECT * FROM posexplode(collection => map('a', 1)) AS e(p, k, v)
SELECT * FROM explode_outer(array()), inline(input => array(struct(1, 'a'), struct(2, 'b')))
SELECT e.* FROM stack(2, 1, 2, 3) e
SELECT id, x FROM nest, LATERAL explode(a) e(x) JOIN regions ON code = x ORDER BY id, x
SELECT id, sku FROM nest JOIN LATERAL inline(items) ON qty >= k ORDER BY id, sku
SELECT id, e.col FROM nest LEFT JOIN LATERAL explode(a) e ON true ORDER BY 1, 2
SELECT id, e.col FROM nest CROSS JOIN LATERAL explode(a) e ORDER BY 1, 2
SELECT region, explode(sort_array(collect_list(qty))) AS q FROM sales GROUP BY region ORDER BY region, q
-- fastetl fails: Usage: a generator in the select list runs after grouping and HAVING
SELECT explode(a) AS x, count(*) FROM nest GROUP BY x
SELECT count(*) AS n, inline(array(max(s), min(s))) FROM nest
SELECT id, explode(a) AS x, count(*) OVER () AS n FROM nest ORDER BY id, x
SELECT DISTINCT explode(a) AS x FROM nest ORDER BY x
SELECT explode(m) AS x FROM nest
SELECT explode(s) FROM nest
SELECT inline(a) FROM nest
SELECT explode(a) + 1 FROM nest
