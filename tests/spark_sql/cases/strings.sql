upper(s), ucase(i), lower(s), lcase(b), initcap(s), length(s), len(d), char_length(s), character_length(m), octet_length(s), length(binary(s)), reverse(s) FROM t
upper('straße ǆ'), lower('İ ΟΔΟΣ'), initcap('o\'neil mc-DONALD  éCOLE\tx 1a'), initcap('ßa')
trim(s), ltrim(s), rtrim(s), btrim(s), btrim(s, ' Hdc'), trim(BOTH 'Hd' FROM s), trim(LEADING ' a' FROM s), trim(TRAILING 'dl' FROM s), trim('H' FROM s), ltrim('eH', s), rtrim('d', s) FROM t
trim('\t a\n'), trim(NULL), trim('' FROM ' a '), trim(12)
trim(BOTH FROM s), trim(LEADING FROM s) FROM t
trim('Hd', s) FROM t
substring(s, 2), substring(s, 2, 3), substr(s, 0, 2), substr(s, -3), substr(s, -3, 2), substr(s, -20, 12), substr(s, 20), substr(s, 1, -1), substring(s FROM 3 FOR 2), substr(s, id, id), substr(l, 1, 2), substr(s, '2'), substr(s, 2.7), substr(s, NULL) FROM t
left(s, 3), left(s, 0), left(s, -1), right(s, 3), right(s, 0), right(s, -1), right(s, 99), left(dt, 7) FROM t
lpad(s, 7, '*'), rpad(s, 7, 'xy'), lpad(id, 3, '0'), lpad(s, 12), rpad(s, 12, ''), lpad(s, 0, 'x'), lpad(s, -1, 'x'), lpad(id, 4, 0), rpad(s, 2, NULL) FROM t
repeat(s, 2), repeat('ab', id - 2), space(id), space(-1) FROM t
concat(s, '-', i), concat(), concat(d), concat(s, NULL), concat(dt, ' ', ts), hex(concat(binary(s), X'00')) FROM t
concat_ws('|', s, d, NULL, i, f), concat_ws(s, 'a', 'b'), concat_ws(','), concat_ws('-', split(s, ' '), 'z', array(NULL, 'q')), concat_ws('|', m, b, dt, ts) FROM t
replace(s, 'l', 'LL'), replace(s, ' '), replace(s, '', 'x'), translate(s, 'lol ', '10'), translate(s, 'ñ語', 'n?'), overlay(s PLACING '__' FROM 2), overlay(s PLACING 'x' FROM 3 FOR 0) FROM t
overlay('abcdef', 'XY', 2, 3)
instr(s, 'o'), instr(s, ''), instr(s, '😀'), locate('o', s), locate('o', s, 6), locate('o', s, 0), locate('', s, 3), locate('o', s, NULL), position('b' IN s), position('l', s, 5) FROM t
contains(s, 'lo W'), contains(s, ''), startswith(s, ' '), endswith(s, 'ld'), contains(l, 7) FROM t
split_part(s, ' ', 1), split_part(s, ' ', -1), split_part(s, ',', 2), split_part(s, '', 1), split_part(s, 'l', 9) FROM t
split_part('a', ',', 0)
substring_index(s, 'l', 2), substring_index(s, ' ', -1), substring_index(s, 'l', 0), substring_index(s, 'l', 9), substring_index('aaaa', 'aa', 2), substring_index('aaaa', 'aa', -2), substring_index(s, '', 1) FROM t
ascii(s), chr(64 + id), char(321), chr(-1), chr(233), levenshtein(s, 'Hallo'), soundex(s), soundex('Tymczak') FROM t
upper(split(s, ',')) FROM t
upper()

-- Hashes and encodings
md5(s), sha(s), sha1(s), sha2(s, 256), sha2(s, 0), sha2(s, 224), sha2(s, 512), crc32(s) FROM t
sha2(concat_ws('|', dt, s, d, f), 256), sha2('a', 384), sha2(NULL, 256) FROM t
sha2('a', 7)
md5(i) FROM t
xxhash64(y), xxhash64(i), xxhash64(l), xxhash64(f), xxhash64(d), xxhash64(m), xxhash64(s), xxhash64(b), xxhash64(dt), xxhash64(ts), xxhash64(ntz) FROM t
xxhash64(s, i, 'x', :seed), xxhash64(NULL), xxhash64(1), xxhash64(CAST(m AS DECIMAL(30,2))), xxhash64(split(s, ' ')), pmod(xxhash64(id, :seed), 1000000) / 1000000, xxhash64(repeat(s, 9)) FROM t
xxhash64(x) FROM floats
hex(s), hex(i), hex(l), hex(d), string(unhex(hex(s))), hex(unhex('F')), unhex('zz'), base64(s), string(unbase64(base64(s))) FROM t
base64(repeat('x', 70)), string(unbase64('YQ')), string(unbase64('Y Q=='))

-- Regular expressions
s RLIKE '^H.*d$', s NOT RLIKE '\\s', s REGEXP 'o w', s RLIKE '(?i)o w', s RLIKE '^\\w+ \\w+$', rlike(s, ''), regexp(n, '^-?\\d+$'), regexp_like(s, '\\p{L}{3}'), s RLIKE s, i RLIKE '7$', s RLIKE string(NULL) FROM t
'd' RLIKE '\d', '5' RLIKE '\d', '٣' RLIKE '\\d', 'é' RLIKE '\\w', '\u00a0' RLIKE '\\s', 'a\rb' RLIKE 'a.b', 'a\nb' RLIKE '(?s)a.b', 'a\n' RLIKE '^a$', 'a\r\n' RLIKE 'a$', 'a\nb' RLIKE 'a$', 'a\nb' RLIKE '(?m)a$', 'É' RLIKE '(?iu)é'
'a.b' RLIKE '^\\Qa.b\\E$', '<' RLIKE '\\<', '-' RLIKE '[\\w-.]', ':' RLIKE '[[:alpha:]]', 'b' RLIKE '[[:alpha:]]', 'é' RLIKE '\\p{Alpha}', ']' RLIKE '[]a]', 'b' RLIKE '[a-c&&[^b]]', 'a b' RLIKE '\\bb', '$' RLIKE '[$.]', '5' RLIKE '[^\\D]', '}' RLIKE '}', 'é' RLIKE '\\u00e9', '/' RLIKE '\\/', '!' RLIKE '\\p{Punct}'
'a' RLIKE '('
regexp_extract(s, '(\\w+) (\\w+)', 2), regexp_extract(s, '(l+)'), regexp_extract(s, '[a-z]+', 0), regexp_extract(s, '(x)?o', 1), regexp_extract('(1970-2014)', r'\((\d{4})', 1), regexp_extract(s, '(?<first>.)', 1) FROM t
regexp_extract('a', 'a')
regexp_extract('b', 'a')
regexp_extract_all(s, '(\\w)\\w', 1), regexp_extract_all(s, 'l*', 0), regexp_count(s, 'l'), regexp_count(s, ''), regexp_substr(s, 'W\\w+'), regexp_substr(s, 'x*') FROM t WHERE id < 5
regexp_replace(s, '\\s+', '_'), regexp_replace(s, '(\\w+) (\\w+)', '$2, $1'), regexp_replace(s, '^ +| +$', ''), regexp_replace(s, '[^\\x00-\\x7F]', '?'), regexp_replace(s, 'o', '\\$'), regexp_replace(s, '(o)', '$10$0'), regexp_replace(s, '.*', '') FROM t
regexp_replace('abc', 'b*', 'X'), regexp_replace('abc', '', '-'), regexp_replace('a\n', '$', '!'), regexp_replace('$1,234.50', '[$,]', '')
regexp_replace('a', 'a', '$')
split(s, ' '), split(s, ''), split(s, '[ ,]+', 2), split(s, 'l', -1), split(s, 'o', 1), split(s, '\\.'), split(s, '', 3) FROM t
split('a|b', '|'), split('a.b', '.'), split('a,b,,', ','), split(',a', ','), split('abc', 'b*'), size(split('', ',')), size(split('', ''))

-- Arrays
split(s, ' ')[0], element_at(split(s, ' '), -1), try_element_at(split(s, ' '), 2), get(split(s, ' '), 1), get(split(s, ' '), -1), size(split(s, ' ')), array_size(split(s, ',')), cardinality(array()) FROM t
split(s, ' ')[1] FROM t
element_at(split(s, ' '), 2) FROM t
element_at(array(1), 0)
array(i, 2.5), array(s, NULL), array_contains(array(i, 1), 7), array_contains(split(s, ' '), 'World'), array_join(array(s, NULL, 'z'), '+'), array_join(array(s, 'z'), '+', '?') FROM t
sort_array(array(i, 1, NULL)), sort_array(array(s, 'a'), false), array_distinct(array(i, 7, NULL, 0, 7)), slice(array(1, 2, 3), id, 2), slice(array(1, 2, 3), -2, 5), reverse(array(i, 1)), concat(array(i), array(1L)), array(1) || array(2) FROM t
hash(y), hash(i), hash(l), hash(f), hash(d), hash(m), hash(s), hash(b), hash(dt), hash(ts), hash(ntz), hash(binary(s)), hash(id, s, NULL, array(i, 1)), hash(CAST(m AS DECIMAL(30, 2))) FROM t
hash(x), hash(float(x)) FROM floats
array_sort(array(i, NULL, 1)), array_min(array(d, 1D)), array_max(array(s, NULL)), array_compact(array(i, NULL)), array_remove(array(i, NULL, 7, 1), 7L), array_remove(array(1), i), array_position(array(NULL, 0, 7), i) FROM t
array_union(array(i, 1, 1), array(NULL, 7L)), array_intersect(array(i, 7, NULL, 1), array(NULL, 7)), array_except(array(s, 'a', 'a'), array('')), array_except(split(s, ','), array('a')) FROM t
array_union(array(1), array('a'))
sequence(1, 3), sequence(3, 1), sequence(1Y, 10Y, 4Y), sequence(1, 5L, 2), sequence(2, 2, 0), sequence(id, 3), sequence(1, y % 4), sequence(9223372036854775806L, 9223372036854775807L) FROM t
sequence(DATE'2024-02-27', DATE'2024-03-01'), sequence(DATE'2024-01-31', DATE'2024-04-30', INTERVAL 1 MONTH), sequence(DATE'2024-01-15', DATE'2024-01-01', INTERVAL -1 WEEK), sequence(DATE'2024-01-02', DATE'2024-01-01')
sequence(ts, ts + INTERVAL 1 HOUR, INTERVAL 25 MINUTES), sequence(ntz, ntz + INTERVAL 1 DAY), sequence(ts, ts + INTERVAL 2 YEARS, INTERVAL 1 YEAR) FROM t
sequence(1, 3, -1)
sequence(1, 3, 0)
sequence(1.5, 3)
