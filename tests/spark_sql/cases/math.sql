abs(y), abs(i), abs(d), abs(m), abs(f), abs(n), negative(i), positive(n), sign(i), signum(d), sign(m) FROM t
abs(-2147483648)
abs(x), sign(x), -x, rint(x), round(x, 2), bround(x), sqrt(x), ln(x), exp(x) FROM floats
round(d), round(d, 2), round(d, -2), round(f, 1), round(n, 1), bround(d), bround(d, 2), rint(d) FROM t
round(m), round(m, 1), round(m, 5), round(m, -1), round(m, -5), bround(m), bround(m, 1) FROM t
round(id, 1), round(id * 5, -1), bround(id * 5, -1), round(l DIV 2, -3), round(i, -20) FROM t
round(i, -1) FROM t
string(round(v, 2)), string(bround(v, 2)) FROM (VALUES (1.005D), (2.675D), (0.125D), (0.135D), (-0.001D), (-1.005D), (1E15), (123456789012.345D), (1E-300), (1E300), (0.1D + 0.2D), (8.345D), (0.004999999999999999D)) AS x(v)
round(1.005F, 2), round(0.285F, 2), round(2.5F), round(2.5), round(-2.5), round(9.99, 1), round(1.5D, 400), round(1.5D, -400), round(NULL)
round(d, id) FROM t
floor(d), ceil(d), ceiling(f), floor(m), ceil(m), floor(i), ceil(y), floor(n), floor(CAST(i AS DECIMAL(12,0))) FROM t
floor(m, 1), ceil(m, 1), ceil(d, 2), floor(i, 0), ceiling(m, -1) FROM t
floor(x), ceil(x) FROM floats
floor(1e30)
mod(i, 3), pmod(i, 3), pmod(i, -3), pmod(l, 1000), pmod(d, 2), pmod(m, 0.3), pmod(y, 2Y), pmod(n, 5), pmod(m, 7) FROM t
pmod(1, 0)
sqrt(d), sqrt(i), cbrt(d), exp(id), expm1(id), ln(d), log(i), log10(l), log2(id), log1p(d), log(2, i), log(d, 8) FROM t
pow(d, 2), power(i, 0.5), pow(0, -1), pow(2, 10), pow(1, double('NaN')), hypot(i, d), atan2(d, i), pi(), e() FROM t
sin(d), cos(d), tan(id), asin(d), acos(id - 2), atan(d), sinh(id), cosh(id), tanh(d), degrees(d), radians(i) FROM t
factorial(i), factorial(20), factorial(21) FROM t
format_number(d, 2), format_number(l, 0), format_number(m, 1), format_number(i, 2), format_number(f, 3), format_number(d, -1) FROM t
format_number(0.125D, 2), format_number(2.675D, 2), format_number(-0.001D, 2), format_number(0.1D, 20), format_number(1e20, 0), format_number(2.5, 0), format_number(-0.004, 2)
sqrt(s) FROM t
sqrt(true)
sqrt(1, 2)
acosh(d), asinh(d), atanh(d), atanh(f), cot(d), sec(d), csc(d), asinh(-1e300), acosh(1e300), atanh(1) FROM t
bin(l), bin(y), bin(m), bit_count(y), bit_count(i), bit_count(l), bit_count(b), bit_get(i, 31), getbit(y, 1), bit_get(l, 63), shiftrightunsigned(i, 1), shiftrightunsigned(l, 65), shiftrightunsigned(y, -1), i >>> 2 FROM t
bit_get(1Y, 8)
conv(v, 10, 16), conv(v, 16, 10), conv(v, 16, -10), conv(v, 2, 36), conv(v, 10, -2), conv(v, 1, 10), conv(v, -10, 10), conv(v, 10, 37) FROM VALUES ('255'), (' 10 '), ('-10'), ('ff'), ('12z3'), (''), ('-'), ('-0'), ('+1'), ('FFFFFFFFFFFFFFFF'), ('-FFFFFFFFFFFFFFFF'), ('8000000000000000'), (NULL) AS v(v)
conv('FFFFFFFFFFFFFFFFF', 16, 10)
width_bucket(d, -3, 3, 4), width_bucket(d, 3, -3, 4), width_bucket(3, 0, 3, id), width_bucket(0, 3, 0, id), width_bucket(d, 1, 1, 4), width_bucket(d, 0, 1, y), width_bucket(double('NaN'), 0, 1, 1), width_bucket(1, 0, double('inf'), 1), width_bucket(0.3, 0, 0.9, 3), width_bucket(5, 0, 10, 5000000000), width_bucket(5, 0, 10, 9223372036854775807) FROM t
vector_inner_product(a, b), vector_l2_distance(a, b), vector_cosine_similarity(a, b), vector_norm(a), vector_norm(a, 1F), vector_norm(a, float('inf')), vector_normalize(a), vector_normalize(a, 1F) FROM VALUES (array(0.1F, -2.7F, 3.3F), array(4.1F, 5F, 0.7F)), (array(0F), array(1F)), (array(), array()), (array(1F, NULL), array(1F, 2F)), (NULL, array(1F)) AS v(a, b)
vector_inner_product(a, b), vector_l2_distance(a, b), vector_cosine_similarity(a, b), vector_norm(a), vector_norm(a, 1F) FROM (SELECT CAST(sequence(1, 21) AS ARRAY<FLOAT>) AS b, CAST(split(repeat('0.1,7.3,-1e3,', 6) || '0.3,0.7,1.9', ',') AS ARRAY<FLOAT>) AS a)
vector_inner_product(array(1F), array(1F, 2F))
vector_norm(array(1F), 3F)
