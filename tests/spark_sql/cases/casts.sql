-- Literals
1, -1, 2147483647, -2147483648, 2147483648, -9223372036854775808, 9223372036854775808
1Y, 1S, 1L, 1F, 1D, 1BD, 1.5F, 1.50BD, 1e3BD, -1l
1.0, 0.05, .5, 5., 00.10, -1.25, 123456789012345678901234567890.12345678
1e3, 1E-2, 1.5e+2, -0.0, 0e0
128Y
1e400
123456789012345678901234567890123456789
NULL, true, FALSE
'it\'s', "say \"hi\"", 'a' 'b', "x", 'it''s'
'a\\b', 'a\d', 'a\tb', '\u00e9', '\101', '\%\_', '\U0001F600', '\uD83D\uDE00', length('\0\b\n\r\Z')
r'\d+\n', R"a\b"
hex(X'1aF'), string(x'41')
DATE'2020-1-5', TIMESTAMP'2020-01-05 1:02:03.5', TIMESTAMP_NTZ'2020-01-05T01:02', TIMESTAMP_LTZ'2020-01-05 01:00:00+02:00'
DATE'2020-02-30'
1 /* a /* nested */ comment */ + 1 -- and the rest
:seed, :big, :rate, :flag, :who, :seed + 1
:nobody

-- To text
CAST(y AS STRING), CAST(l AS STRING), CAST(f AS STRING), CAST(d AS STRING), CAST(m AS STRING), CAST(b AS STRING) FROM t
CAST(dt AS STRING), CAST(ts AS STRING), CAST(ntz AS STRING), CAST(split(s, ',') AS STRING) FROM t
CAST(x AS STRING), CAST(CAST(x AS FLOAT) AS STRING) FROM floats
string(0.001D), string(0.00099D), string(9999999D), string(1E7), string(123456789.125D), string(-73.98765D), string(1E100), string(0.1D + 0.2D)
string(0.001F), string(1E-10F), string(3.4E38F), string(16777216F), string(1.7976931348623157E308), string(40.7D)
string(0.00000001), string(CAST(0 AS DECIMAL(20,10))), string(-0.5), CAST(12345 AS VARCHAR(2)), CAST('a' AS CHAR(3))
string(DATE'0001-01-01'), string(DATE'+12345-01-01'), string(DATE'-0044-03-15'), string(array(1, NULL))

-- From text
CAST(n AS BIGINT), CAST(n AS DOUBLE), CAST(left(n, 4) AS FLOAT), CAST(n AS DECIMAL(12,1)), try_cast(n AS INT), try_cast(s AS INT), n::LONG FROM t
-- Spark calls the text malformed, and fastetl calls it an overflow.
-- fastetl fails: Data: CAST('2147483648' AS INT): the result does not fit INT
CAST(n AS INT) FROM t
CAST(s AS DOUBLE) FROM t
try_cast(v AS INT), try_cast(v AS DOUBLE), try_cast(v AS DECIMAL(5,2)) FROM (VALUES ('+5'), ('007'), ('1.0'), ('1.'), ('.5'), ('1e2'), ('1,000'), ('\t3\n'), (''), ('-'), ('1d'), ('1.5f'), ('1L'), ('- 1'), ('1_0'), ('.'), ('1e'), ('0.005'), ('-0.005'), ('999.995'), ('1e-9'), ('0e9'), ('0x10')) AS x(v)
try_cast(v AS DOUBLE), try_cast(v AS FLOAT), try_cast(v AS DECIMAL(5,2)) FROM (VALUES ('NaN'), ('nan'), ('inf'), ('-Infinity'), ('+INF'), ('1e999'), ('infd'), ('-0')) AS x(v)
try_cast(v AS BOOLEAN) FROM (VALUES ('true'), ('T'), (' yes '), ('y'), ('1'), ('FALSE'), ('n'), ('0'), ('2'), ('on'), ('')) AS x(v)
try_cast(v AS DATE), try_cast(v AS TIMESTAMP), try_cast(v AS TIMESTAMP_NTZ) FROM (VALUES ('2020'), ('2020-3'), ('2020-3-4'), (' 2020-03-04 '), ('2020-03-04 junk'), ('2020-03-04T'), ('2020-03-04x'), ('20-03-04'), ('20200304'), ('2020/03/04'), ('2021-02-29'), ('2020-03-'), ('2020-03 10'), (''), ('2020-003-04')) AS x(v)
try_cast(v AS TIMESTAMP), try_cast(v AS TIMESTAMP_NTZ) FROM (VALUES ('2020-03-04 5'), ('2020-03-04 5:6'), ('2020-03-04T05:06:07.1234567'), ('2020-03-04 05:06:07Z'), ('2020-03-04 05:06:07+01:30'), ('2020-03-04 05:06:07 -0800'), ('2020-03-04 05:06:07.5+2'), ('2020-07-04 05:06:07 Europe/Paris'), ('2020-03-04 05:06:07 UTC'), ('2020-03-04 05:06:07GMT+1'), ('2020-03-04 24:00:00'), ('2020-03-04 05:06:60'), ('2020-03-04 05:06Z'), ('2020-03-04 05:06:07 PM'), ('2020-03-04 05:06:07.'), ('2020-03-04  05:06:07')) AS x(v)
hour('7:45'), minute('07:45:10'), hour('T7')
CAST('soon' AS DATE)
-- Spark calls the text malformed, and fastetl calls it an overflow.
-- fastetl fails: Data: CAST('128' AS TINYINT): the result does not fit TINYINT
CAST('128' AS TINYINT)
CAST('1234.5' AS DECIMAL(4,1))
hex(CAST(s AS BINARY)), string(binary(s)) FROM t

-- Between numbers
CAST(d AS INT), CAST(f AS BIGINT), CAST(m AS INT), CAST(i AS DOUBLE), CAST(l AS FLOAT), CAST(m AS DOUBLE), CAST(m AS FLOAT), CAST(f AS DOUBLE), CAST(d AS FLOAT) FROM t
CAST(d AS DECIMAL(12,2)), CAST(f AS DECIMAL(20,10)), CAST(m AS DECIMAL(5,1)), CAST(l AS DECIMAL(38,10)), CAST(d AS DECIMAL), CAST(m AS NUMERIC(6)), CAST(i AS DEC(12,2)) FROM t
try_cast(l AS INT), try_cast(i AS SMALLINT), try_cast(d AS TINYINT), try_cast(m AS DECIMAL(3,1)), try_cast(i AS DECIMAL(3,0)) FROM t
try_cast(x AS INT), try_cast(x AS DECIMAL(10,4)), CAST(x AS BOOLEAN) FROM floats
CAST(x AS DECIMAL(10,4)) FROM floats
CAST(l AS INT) FROM t
CAST(m AS DECIMAL(3,1)) FROM t
CAST(1e19 AS BIGINT)
CAST(double('NaN') AS INT)
CAST(2147483647.9D AS INT), CAST(-128.9 AS TINYINT), CAST(1e39 AS FLOAT), CAST(0.285D AS DECIMAL(3,2)), CAST(1e25 AS DECIMAL(38,5)), CAST(12345678901234567890.123456789 AS DOUBLE)
CAST(b AS INT), CAST(b AS DOUBLE), CAST(b AS DECIMAL(3,1)), CAST(i AS BOOLEAN), CAST(m AS BOOLEAN) FROM t
boolean(i), tinyint(id), smallint(y), int(d), bigint(n), float(m), double(i), decimal(m), date(ts), timestamp(dt) FROM t
CAST(NULL AS STRING), CAST(NULL AS DATE), CAST(NULL AS DECIMAL(4,2)), CAST(1 AS BYTE), CAST(1 AS SHORT), CAST(1 AS INTEGER), CAST(1 AS REAL)
CAST(split('1,2', ',') AS ARRAY<INT>)
typeof(y), typeof(m), typeof(ntz), typeof(NULL), typeof(split(s, ',')) FROM t
CAST(1 AS DECIMAL(39,0))
CAST(1 AS TEXT)

-- Dates
CAST(ts AS DATE), CAST(ntz AS DATE), CAST(dt AS TIMESTAMP), CAST(dt AS TIMESTAMP_NTZ), CAST(ts AS TIMESTAMP_NTZ), CAST(ntz AS TIMESTAMP) FROM t
CAST(ts AS BIGINT), CAST(ts AS DOUBLE), CAST(ts AS DECIMAL(20,3)), CAST(i AS TIMESTAMP), CAST(d AS TIMESTAMP), CAST(m AS TIMESTAMP) FROM t
CAST(dt AS INT) FROM t
CAST(ntz AS BIGINT) FROM t
CAST(1 AS DATE)
CAST(true AS TIMESTAMP)
CAST(1 AS BINARY)
try_cast('+nan' AS DOUBLE), try_cast('-NaN' AS DOUBLE), try_cast('NAN' AS FLOAT), try_cast('+inf' AS DOUBLE)
