bit_and(i), bit_or(y), bit_xor(l), bit_xor(DISTINCT id % 3), try_avg(i), try_avg(m), listagg(NULL), skewness(d), kurtosis(d), skewness(i), kurtosis(1), skewness(NULL) FROM t
SELECT region, skewness(qty) AS s, kurtosis(amount) AS k, bit_or(qty) AS b FROM sales GROUP BY 1 ORDER BY 1
regr_count(amount, qty), regr_avgx(amount, qty), regr_avgy(amount, qty), regr_sxx(amount, qty), regr_syy(amount, qty), regr_sxy(amount, qty), regr_slope(amount, qty), regr_intercept(amount, qty), regr_r2(amount, qty) FROM sales
regr_count(y, x), regr_avgx(y, x), regr_sxx(y, x), regr_syy(y, x), regr_sxy(y, x), regr_slope(y, x), regr_intercept(y, x), regr_r2(y, x) FROM VALUES (1, 1, 1), (2, 1, 1), (2, 1, 2), (3, 1, 1), (3, 2, 1), (4, NULL, 1) AS v(k, y, x) GROUP BY k ORDER BY k
mode(amount), mode(qty), mode(region), mode(`Sold By`, true), mode() WITHIN GROUP (ORDER BY `Sold By`), mode() WITHIN GROUP (ORDER BY `Sold By` DESC), mode(day) FILTER (WHERE id > 9) FROM sales
percentile(qty, array(0, 0.3, 1)), percentile_cont(0.3) WITHIN GROUP (ORDER BY amount DESC), percentile_disc(0.3) WITHIN GROUP (ORDER BY amount), percentile_disc(0.5) WITHIN GROUP (ORDER BY amount), percentile_disc(0.5) WITHIN GROUP (ORDER BY amount DESC), percentile_disc(0) WITHIN GROUP (ORDER BY qty), percentile_disc(1) WITHIN GROUP (ORDER BY qty) FROM sales
max_by(id, amount + id, 3), min_by(region, -id, 2), min_by(id, amount + id, 100), max_by(id, qty, 2) FILTER (WHERE id > 9) FROM sales
max_by(id, qty, 0) FROM sales
collect_union(v) FROM VALUES (array(1, NULL)), (NULL), (array(1)) AS v(v)
SELECT region, qty, grouping_id() AS a, grouping_id(region, qty) AS b FROM sales WHERE id < 3 GROUP BY CUBE(region, qty) ORDER BY 3, 1, 2
SELECT grouping_id() AS a, count(*) AS n FROM sales GROUP BY GROUPING SETS ((qty), (region, qty), ()) HAVING grouping_id() > 0 ORDER BY 1, 2
bitmap_bit_position(v), bitmap_bucket_number(v), bitmap_count(binary(string(v))) FROM VALUES (0L), (1), (-1), (32768), (32769), (-32768), (-32769), (9223372036854775807), (-9223372036854775808), (NULL) AS v(v)
md5(bitmap_construct_agg(qty * 1000)), length(bitmap_construct_agg(NULL)), md5(bitmap_or_agg(binary(region))), md5(bitmap_and_agg(binary(region))), md5(bitmap_and_agg(binary(NULL))) FROM sales
bitmap_construct_agg(32768)
-- Windows
SELECT id, rank(qty) OVER w AS a, dense_rank(qty) OVER w AS b, percent_rank(id) OVER w AS c FROM sales WINDOW w AS (ORDER BY qty) ORDER BY id
id, first(qty) OVER w, last(qty) OVER w, first(qty, true) OVER w, last(qty, true) OVER w, collect_list(qty) OVER w, listagg(qty, '>') OVER w, nth_value(qty, 2) OVER w, lag(qty) IGNORE NULLS OVER (ORDER BY id) FROM (SELECT * FROM sales ORDER BY id DESC LIMIT 7) WINDOW w AS (ORDER BY id) ORDER BY id
id, first(qty) OVER w, last(qty) OVER w, first(qty, true) OVER w, last(qty, true) OVER w, collect_list(qty) OVER w, listagg(qty, '>') OVER w, nth_value(qty, 2) OVER w, nth_value(qty, 2) IGNORE NULLS OVER w, sum(qty) OVER (ORDER BY id DESC) FROM sales WINDOW w AS (ORDER BY id ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING) ORDER BY id
id, first(qty, true) OVER w, last(amount, true) OVER w, collect_list(qty) OVER w, nth_value(qty, 2) OVER w, min(double(qty)) OVER w, max(region) OVER w, bit_or(qty) OVER w, bit_and(qty) OVER w, bool_and(qty > 0) OVER w, row_number() OVER (ORDER BY id DESC) FROM sales WINDOW w AS (ORDER BY id ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING) ORDER BY id
id, sum(double(qty)) OVER w, avg(qty) OVER w, stddev(qty) OVER w, corr(qty, id) OVER w, regr_slope(qty, id) OVER w, regr_count(qty, id) OVER w, round(kurtosis(qty) OVER w, 9), median(qty) OVER (PARTITION BY region), percentile(qty, 0.3) OVER w, percentile_approx(qty, 0.5) OVER w, approx_count_distinct(qty) OVER w, last(qty, true) OVER w FROM sales WINDOW w AS (ORDER BY id ROWS BETWEEN 3 PRECEDING AND 1 PRECEDING) ORDER BY id
id, percentile(qty, 0.3) OVER w, mode(region) OVER w, sort_array(collect_set(qty) OVER w), approx_count_distinct(qty) OVER w, percentile_cont(0.3) WITHIN GROUP (ORDER BY qty) OVER w FROM sales WINDOW w AS (PARTITION BY region) ORDER BY id
id, collect_list(id) OVER w, listagg(id) OVER w, sum(x) OVER w, min(x) OVER w, max(x) OVER w FROM (SELECT * FROM floats WHERE id <> 4) WINDOW w AS (ORDER BY id RANGE BETWEEN 1 FOLLOWING AND 2 FOLLOWING) ORDER BY id
