-- Arithmetic
y - y, y - 1, i - y, l - id, f + f, f * i, d * f, d - m, f + m, -y, +i, -m, -d FROM t
y + y FROM t
i + 1 FROM t
l * 2 FROM t
-(-2147483648)
i / 2, y / 2Y, l / id, f / 2F, d / 3, m / 3, i / 0.3, m / 2D FROM t
1 / i FROM t
1 / d FROM t
1 / m FROM t
1 % 0
1 DIV 0
1.5D % 0
NULL / 0, NULL + NULL, NULL + 1, 1.5 * NULL, NULL % 2, -NULL, NULL DIV 2
i DIV 2, l DIV -2, m DIV 0.3, y DIV 2Y, i % 3, i % -3, l % 10, d % 2, m % 0.3, m % 7, f % 1F FROM t
d DIV 2 FROM t
-9223372036854775808 DIV -1
-2147483648 % -1, -2147483648 DIV -1
1 + 2 * 3 - 4 / 2, 7 DIV 2 * 2, 2 * 7 % 4, - 2 + 3, 1 - -1, 10 - 2 - 3
m + m, m - 1, m + i, m * m, m * 100, m * l, m * y, m + 0.001, m / 0.07, 100 / (m + 1), m * 10Y, m * 10L, m + 10S FROM t
m * (1 + 1), m * CAST(2 AS BIGINT), m * -3, m / :seed, m * length('ab') FROM t
CAST(m AS DECIMAL(38,10)) * CAST(d AS DECIMAL(38,10)), CAST(m AS DECIMAL(38,18)) / 7, CAST(m AS DECIMAL(38,18)) + l, CAST(l AS DECIMAL(38,0)) / CAST(3 AS DECIMAL(38,0)), CAST(m AS DECIMAL(38,30)) - CAST(i AS DECIMAL(38,0)) FROM t
0.1 + 0.2, 1.0 / 3, 2 / 3.0, 1.10 * 1.10, 100.0 * 7 / 9, 0.7 + 0.8 * 5 / 1000, 10 % 3.5
99999999999999999999999999999999999999 + 1
n + 1, n * 1.5, n / 2, 1D - n, n % 5, n DIV 2, -n FROM t
n + n FROM t
'1.5' + 1
'1.5' / 2
'1.5' / '2'
s + 1 FROM t
b + 1 FROM t
try_add(i, 1), try_subtract(-i, 2), try_multiply(l, 2), try_divide(1, i), try_divide(m, m), try_mod(7, i), try_add(dt, 1) FROM t
i & 5, i | 8, i ^ y, ~i, ~y, l & 255, id << 2, i >> 1, 1 + 1 << 2, 1 | 2 & 4, shiftleft(i, 31), shiftright(l, 65) FROM t
s || '!', i || s, d || '', 'a' || 1 * 2, m || b || dt FROM t

-- Comparison
i = 7, i == 7, i <> 7, i != 7, i < y, l >= i, d > m, f = 1.5, f = -0.1, m = 12.5, m > 12, m <= i, b = true, b > false FROM t
n = 42, n > 1.5, n = '42', n < '5', dt = '2024-02-29', ts > '2021', dt < ts, ntz > ts, dt = ntz, b = 'true' FROM t
s = 1 FROM t
'1.5' = 1
b = 1 FROM t
dt = 1 FROM t
i <=> 7, i <=> NULL, NULL <=> NULL, s <=> s, i IS DISTINCT FROM y, i IS NOT DISTINCT FROM NULL, equal_null(i, y), i = NULL, NULL = NULL FROM t
x = 0, x = x, x > 1e308, x < 0, x <=> double('NaN'), x IN (0, double('NaN')), x >= 0, isnan(x), nanvl(x, -1), x - x = double('NaN') FROM floats
'a' < 'B', 'é' > 'z', 'a' = 'a ', '' < ' ', 9007199254740993 = 9007199254740992D, array(1, 2) < array(1, 3)
i BETWEEN -7 AND 0, d NOT BETWEEN 0 AND 1.005, dt BETWEEN '2000-01-01' AND '2024-02-29', i BETWEEN NULL AND 0, n BETWEEN 0 AND 50 FROM t
i IN (7, 0), i NOT IN (7, NULL), i IN (7.0, 1.5), s IN ('', 'x'), n IN (42, 0), i IN (y, id), dt IN ('2024-02-29'), i IN (1, 2, 3, 4, 7, NULL), NULL IN (1) FROM t
i IS NULL, i IS NOT NULL, b IS TRUE, b IS NOT TRUE, b IS FALSE, b IS NOT FALSE, b IS UNKNOWN, b IS NOT UNKNOWN, isnull(s), isnotnull(s) FROM t
b AND NULL, b OR NULL, NOT b, !b, NOT i > 0 AND b, b OR i = 0 AND false, NOT NULL, i > 0 IS NULL FROM t
i <> 0 AND 14 / i > 1, i = 0 OR 14 / i > 1, b AND i <> 0 AND 1 / i < 1, NOT (i = 0 OR 1 / i < 0) FROM t
i AND b FROM t
i + 0 = i, i * 0, d * 0, i - i, i = i, i / 1, i % 1, b OR NOT b, b AND NOT b, i > 1 AND i < 1, i IN (1) AND i IN (2) FROM t

-- LIKE
s LIKE 'H%', s LIKE '%o_W%', s NOT LIKE '', s LIKE '%', s LIKE '___ _', s ILIKE '%AÑB%', s LIKE s, i LIKE '-%', s LIKE NULL, like(s, 'h%'), ilike(s, 'h%') FROM t
'a_b' LIKE 'a\_b', 'axb' LIKE 'a\_b', '5%' LIKE '5!%' ESCAPE '!', 'a\\b' LIKE 'a\\\\b', 'a\\b' LIKE 'a\\b' ESCAPE '!', 'a\nb' LIKE 'a_b', 'a.b' LIKE 'a.%', 'a\nb' LIKE 'a%_b'
'ab' LIKE 'a\\b'

-- Choices
CASE WHEN i > 0 THEN 'up' WHEN i < 0 THEN 'down' END, CASE i WHEN 7 THEN 1 WHEN NULL THEN 2 ELSE 2.5 END, CASE WHEN b THEN i ELSE d END, CASE WHEN b THEN NULL END FROM t
CASE WHEN i = 0 THEN NULL ELSE 1 / i END, if(i = 0, 0, 7 % i), CASE WHEN id > 9 THEN 1 / 0 ELSE 1 END, coalesce(id, 1 / 0), CASE WHEN i = 0 THEN false ELSE 1 / i > 0 END FROM t
CASE WHEN b THEN n ELSE 1 END, if(b, dt, ts), if(b, m, l), if(b, f, i), if(b, m, 1), if(b, dt, '2020-01-01'), if(NULL, 1, 2) FROM t
CASE WHEN b THEN 'x' ELSE 1 END FROM t
CASE WHEN b THEN dt ELSE 1 END FROM t
CASE WHEN i THEN 1 END FROM t
if(b, CAST(m AS DECIMAL(38,30)), CAST(l AS DECIMAL(38,0))) FROM t
coalesce(i, 0), coalesce(NULL, m, 1), coalesce(s, 'none'), coalesce(n, 0), nvl(d, 0), ifnull(y, l), nvl2(s, 1, 2.5), coalesce(NULL, NULL), coalesce(i) FROM t
nullif(i, 0), nullif(s, ''), nullif(i, 7.0), nullif(n, 0), 1 / nullif(i, 0), nullifzero(d), zeroifnull(m), zeroifnull(y) FROM t
greatest(i, 1, NULL), least(m, d), greatest(s, 'I'), least(dt, ts), greatest(y, 2.5), least(b, true) FROM t
greatest(x, 1), least(x, 1) FROM floats
greatest(n, 1) FROM t
CASE WHEN id > 9 THEN raise_error('no') ELSE id END FROM t
CASE WHEN id > 4 THEN raise_error('no') ELSE id END FROM t

-- The user's functions
before_bracket('Wren (Troglodytes'), before_bracket(s), half(y), half(left(n, 3)), HALF(m), band(y, 2), band(NULL, 1) FROM t
half(i) FROM t
half(1, 2)
s LIKE ANY ('H%', '%c  '), s NOT LIKE ANY ('H%', '%d'), s ILIKE ANY ('h%'), s LIKE ANY ('H%', NULL) FROM t
