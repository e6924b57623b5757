-- get_json_object
get_json_object('{"a": {"b": [1, {"c": "x"}], "d e": 2, "f.g": 3, "": 4, "*": 5, "h?": 6}, "n": null}', j) FROM VALUES ('$'), ('$.a'), ('$.a.b'), ('$.a.b[0]'), ('$.a.b[1].c'), ('$.a.b[2]'), ('$.A'), ('$.n'), ('$.n.x'), ('$[\'a\'][\'f.g\']'), ('$.a.d e'), ('$.a.*'), ('$.a[\'*\']'), ('$.*'), ('$.a.h?'), ('$.a[\'h?\']'), ('$.a.'), ('$..a'), ('a'), (''), ('$a'), ('$.a.b[-1]'), ('$.a.b[ 0 ]'), (' $.a.b[0]'), ('$. a.b[0]'), ('$.a.b[0] '), ('$.a .b'), ('$[\' a\']'), ('$["a"]'), ('$.a.b[00]'), ('$.a.b[0'), ('$[0]'), ('$.a.b.c'), (NULL) AS v(j)
get_json_object('{"a": [{"b": 1, "c": ["x", "y"]}, {"b": "two", "c": []}, {"c": ["z"]}, null], "one": [{"b": "s"}], "m": [[1, 2], [3, [4, "5"]], 6], "e": []}', j) FROM VALUES ('$.a[*]'), ('$.a[*].b'), ('$.a[*].c'), ('$.a[*].c[*]'), ('$.a[*].c[0]'), ('$.a[0].c[*]'), ('$.a[2].c[*]'), ('$.a[*].z'), ('$.a[3]'), ('$.one[*].b'), ('$.one[*]'), ('$.m[*][*]'), ('$.m[*][0]'), ('$.m[0][*]'), ('$.m[1][*][*]'), ('$.m[*][*][*]'), ('$.m[*][*][1]'), ('$.e[*]'), ('$.e[0]'), ('$.e[*][*]'), ('$[*]') AS v(j)
get_json_object(j, '$.a') FROM VALUES ('{"a":1.10}'), ('{"a":1e3}'), ('{"a":1E-7}'), ('{"a":-0}'), ('{"a":-0.0}'), ('{"a":12345678901234567890123}'), ('{"a":0.1234567890123456789012}'), ('{"a":1e400}'), ('{"a":true}'), ('{"a":"null"}'), ('{"a":""}'), ('{"a":[1.0, 2.50, null]}'), ('{"a":007}'), ('{"a":+1}'), ('{"a":.5}'), ('{"a":1.}'), ('{"a":-}'), ('{"a":1e}'), ('{"a":NaN}'), ('{"a":Infinity}'), ('{"a":-Infinity}'), ('{"a":tru}'), ('{"a":True}'), ('{"a":truex}'), ('{"a":1x}') AS v(j)
get_json_object(j, '$.a'), get_json_object(j, '$') FROM VALUES (r'{"a":"q\"b\\s\/\b\f\n\r\t\u00e9\u001f\u007f"}'), (r'{"a":"\ud83d\ude00"}'), ('{"a":"é😀"}'), (r'{"a":"\ud83d"}'), (r'{"a":"\ude00x"}'), (r'{"\u0061":1}'), (r'{"a":"\x"}'), (r'{"a":"\u12"}'), ('{"a":"tab\there"}'), ('{\'a\':\'it"s\'}'), ('{\'a\':\'it\\\'s\'}'), ('{"a":"it\\\'s"}'), ('{a:1}') AS v(j)
get_json_object(j, '$.a'), get_json_object(j, '$') FROM VALUES (''), (' '), ('null'), ('7'), ('"s"'), ('7 x'), ('7x'), ('not json'), ('{"a":1} trailing'), ('{"a":1}{"a":2}'), ('{"a":1'), ('{"a":1,}'), ('{"a":1,"b":'), ('{"a":1,"b":[}'), ('{"a":1 "b":2}'), ('{"a":1,"a":2}'), ('{"a":null,"a":2}'), ('\t{\n"a"\r:\n1 }'), ('{"a":1/*c*/}'), ('[{"a":1}]'), ('[1,]'), ('[,1]'), ('﻿{"a":1}'), (NULL) AS v(j)
get_json_object(concat(repeat('[', 1000), repeat(']', 1000)), '$[0]') IS NULL, get_json_object(concat(repeat('[', 1001), repeat(']', 1001)), '$[0]') IS NULL
get_json_object(NULL, '$'), get_json_object('1', NULL)
get_json_object(1, '$')
get_json_object('{}')

-- json_tuple
SELECT json_tuple(j, 'a', 'b', 'a', CAST(NULL AS STRING), 'a.b') FROM VALUES (r'{"a":"x\n","b":[1.10, {"c": null}],"a.b":1.10}'), ('{"a":null,"b":true}'), ('{"a":1,"a":2}'), ('{"a":1,"a":null}'), ('{"a":1,"b":'), ('{"a":1} x'), ('[1]'), ('7'), (''), ('{\'b\':\'\t\'}'), (NULL) AS v(j)
SELECT k, x FROM VALUES ('a'), ('b'), (NULL) AS v(k) LATERAL VIEW json_tuple('{"a":1,"b":2}', k) t AS x
SELECT json_tuple('{"a":1,"b":2}', 'b', 'a') AS (x, y)
SELECT json_tuple('{}', NULL)
SELECT json_tuple('{}')
SELECT json_tuple('{"1":2}', 1)

-- json_array_length and json_object_keys
json_array_length(j), json_object_keys(j) FROM VALUES ('[]'), ('{}'), ('[1, [2, 3], {"a": 4}, null]'), (r'{"b":{"c":1},"a":[],"b":null,"\u00e9":1}'), ('[1,2'), ('{"a":1'), ('[1] x'), ('{"a":1} x'), ('[\'a\']'), ('{\'a\':1}'), ('7'), (''), ('null'), (NULL) AS v(j)
json_array_length(NULL), json_object_keys(NULL)
json_array_length(1)

-- from_json: single values
from_json(concat('{"y":', j, ',"s":', j, ',"i":', j, ',"l":', j, '}'), 'y TINYINT, s SMALLINT, i INT, l BIGINT') FROM VALUES ('1'), ('-0'), ('127'), ('128'), ('255'), ('256'), ('-128'), ('-129'), ('32768'), ('2147483648'), ('9223372036854775808'), ('1.0'), ('1e2'), ('"1"'), ('""'), ('true'), ('null'), ('[1]'), ('{"y":1}') AS v(j)
from_json(concat('{"f":', j, ',"d":', j, ',"m":', j, '}'), 'f FLOAT, d DOUBLE, m DECIMAL(6,2)') FROM VALUES ('1'), ('1.005'), ('-1.5e2'), ('-0'), ('-0.0'), ('12345.6'), ('1e400'), ('1e-400'), ('"1.5"'), ('"1,234.5"'), ('" 1"'), ('"1e2"'), ('""'), ('NaN'), ('Infinity'), ('-Infinity'), ('+Infinity'), ('+INF'), ('-INF'), ('INF'), ('"NaN"'), ('"Infinity"'), ('"+Infinity"'), ('"-Infinity"'), ('"+INF"'), ('"-INF"'), ('"nan"'), ('false') AS v(j)
from_json(concat('{"a":', j, ',"z":1}'), 'a BOOLEAN, z INT') FROM VALUES ('true'), ('false'), ('"true"'), ('1'), ('null') AS v(j)
from_json(concat('{"a":', j, ',"z":1}'), 'a STRING, z INT') FROM VALUES ('"x"'), ('""'), ('1.10'), ('1e3'), ('-0'), ('true'), ('null'), (r'[1, 2.50, "é😀\u0001"]'), ('{"b" : null}'), ('NaN') AS v(j)
hex(from_json(concat('{"a":', j, '}'), 'a BINARY').a) FROM VALUES ('"AQID"'), ('"AQI="'), ('"AQI"'), ('"AQ=="'), ('""'), ('" AQID AQID "'), ('"A?"'), ('[1]') AS v(j)
from_json(concat('{"a":', j, ',"z":1}'), 'a DATE, z INT') FROM VALUES ('"2024-02-29"'), ('"2024-2-9"'), ('"2024"'), ('"2024-02"'), ('"2024-02-30"'), ('"2024-02-29 10:11:12"'), ('"2024-02-29T10:11:12.123456789Z"'), ('"2024-02-29T10:11:12+02:00"'), ('"2024-02-29T10:11:12GMT+02:00"'), ('"2024-02-29T10:11"'), ('" 2024-02-29 "'), ('"29/02/2024"'), ('"20240229"'), ('"19000"'), ('"123"'), ('"epoch"'), ('""'), ('86400'), ('1.5') AS v(j)
from_json(concat('{"a":', j, ',"z":1}'), 'a TIMESTAMP, z INT') FROM VALUES ('"2024-02-29"'), ('"2024-2-9"'), ('"2024"'), ('"2024-02"'), ('"2024-02-30"'), ('"2024-02-29 10:11:12"'), ('"2024-02-29T10:11:12.123456789Z"'), ('"2024-02-29T10:11:12+02:00"'), ('"2024-02-29T10:11:12GMT+02:00"'), ('"2024-02-29T10:11"'), ('" 2024-02-29 "'), ('"29/02/2024"'), ('"20240229"'), ('"19000"'), ('"123"'), ('"epoch"'), ('""'), ('86400'), ('1.5') AS v(j)
from_json(concat('{"a":', j, ',"z":1}'), 'a TIMESTAMP_NTZ, z INT') FROM VALUES ('"2024-02-29"'), ('"2024-2-9"'), ('"2024"'), ('"2024-02"'), ('"2024-02-30"'), ('"2024-02-29 10:11:12"'), ('"2024-02-29T10:11:12.123456789Z"'), ('"2024-02-29T10:11:12+02:00"'), ('"2024-02-29T10:11:12GMT+02:00"'), ('"2024-02-29T10:11"'), ('" 2024-02-29 "'), ('"29/02/2024"'), ('"20240229"'), ('"19000"'), ('"123"'), ('"epoch"'), ('""'), ('86400'), ('1.5') AS v(j)

-- from_json: nested values, and parts that do not fit
from_json(concat('{"a":', j, ',"z":1}'), 'a ARRAY<INT>, z INT') FROM VALUES ('[1, null]'), ('[]'), ('[1, "x", 3]'), ('[1, [2], 3]'), ('[{"z": 5}, 3]'), ('1'), ('{"z": 5}'), ('""') AS v(j)
from_json(concat('{"a":', j, ',"z":1}'), 'a STRUCT<b: INT, c: INT>, z INT') FROM VALUES ('{"c": 2, "x": [{}], "b": 1}'), ('{}'), ('{"b": "x", "c": 2}'), ('{"B": 1}'), ('{"b": 1, "b": 2}'), ('{"b": 1, "b": "x"}'), ('{"b": 1, "b": null}'), ('[{"b": 1}]'), ('7') AS v(j)
from_json(concat('{"a":', j, ',"z":1}'), 'a ARRAY<STRUCT<b: INT, c: INT>>, z INT') FROM VALUES ('[{"b": 1}, null, {"b": "x", "c": 2}]'), ('[{"b": 1}, 7, {"b": 3}]'), ('{"b": 1}') AS v(j)
from_json(concat('{"a":', j, ',"z":1}'), 'a MAP<STRING, INT>, z INT') FROM VALUES ('{"k": 1, "l": null}'), ('{}'), ('{"k": 1, "k": 2}'), ('{"k": 1, "l": "x", "m": 3}'), ('[]') AS v(j)
from_json(concat('{"a":', j, ',"z":1}'), 'a MAP<STRING, STRUCT<b: INT, c: INT>>, z INT') FROM VALUES ('{"k": {"b": "x", "c": 2}, "l": {"b": 1}}'), ('{"k": 1}') AS v(j)
from_json(concat('{"a":', j, ',"z":1}'), 'a ARRAY<ARRAY<INT>>, z INT') FROM VALUES ('[[1], [], null]'), ('[[1], ["x", 2], [3]]') AS v(j)
from_json(j, 'a INT, b STRING'), from_json(j, 'ARRAY<STRUCT<a: INT, b: STRING>>'), from_json(j, 'ARRAY<INT>'), from_json(j, 'MAP<STRING, INT>'), from_json(j, 'MAP<STRING, STRING>') FROM VALUES ('{"a":1,"b":"x"}'), ('{"a":"x","b":"y"}'), (''), ('  '), ('null'), ('7'), ('"s"'), ('not json'), ('[]'), ('[{"a":1}]'), ('[{"a":1},{"a":"x","b":"y"},null]'), ('[1,2]'), ('[1,"x"]'), ('{}'), ('{"a":1'), ('{"a":1,"b":"x'), ('{"a":1,"b":bad}'), ('{"a":1,"b":{"c":bad}}'), ('{"a":1} x'), ('{"a":1}{"a":2}'), ('{\'a\':1}'), ('{"b":"tab\there"}'), (NULL) AS v(j)
from_json(j, 'a INT, _corrupt_record STRING'), from_json(j, 'bad STRING, a INT, b STRING', map('columnNameOfCorruptRecord', 'bad')) FROM VALUES ('{"a":1}'), ('{"a":"x","b":"y"}'), ('{"a":1'), (''), ('[{"a":1}]'), ('{"a":1,"bad":"b","_corrupt_record":"c"}') AS v(j)

-- from_json: schemas and options
from_json('{"a b":1,"c":{"d":[1]}}', '`a b` int, c struct<d:array<long>>'), from_json('{"a":1}', 'STRUCT<a: INT>'), from_json(NULL, 'a INT')
from_json('{"a":1,"b":["x"]}', schema_of_json('{"a":0,"b":[""]}'))
from_json('1', 'INT')
from_json('{}', 'MAP<INT, INT>')
from_json('{}', s) FROM t
from_json('{}', 'a INT, _corrupt_record INT')
from_json('{}', 'a INT', 1)
from_json('{}', 'a INT', map('mode', 1))
from_json('{"a":1}', 'a INT', map('mode', 'failfast')), from_json('{"a":"x"}', 'a INT', map('MODE', 'PERMISSIVE')), from_json('', 'a INT', map('mode', 'FAILFAST'))
from_json('{"a":"x"}', 'a INT', map('mode', 'FAILFAST'))
from_json('{"a":1', 'a INT', map('mode', 'FAILFAST'))
from_json('{}', 'a INT', map('mode', 'DROPMALFORMED'))
from_json('{"time":"26/08/2015"}', 'time Timestamp', map('timestampFormat', 'dd/MM/yyyy'))
from_json('{"a":"2024-02-29 10:00:00"}', 'a TIMESTAMP', map('timeZone', 'Europe/Paris')), from_json('{"a":"2024-02-29 10:00:00Z"}', 'a TIMESTAMP', map('timeZone', 'Europe/Paris'))
from_json('{"a":"29.02.2024 10:00"}', 'a TIMESTAMP', map('timeZone', 'Europe/Paris', 'timestampFormat', 'dd.MM.yyyy HH:mm')), from_json('{"a":"29.02.2024 10:00 +03"}', 'a TIMESTAMP', map('timeZone', 'Europe/Paris', 'timestampFormat', 'dd.MM.yyyy HH:mm X'))
from_json(concat('{"a":', j, ',"z":1}'), 'a DATE, z INT', map('dateFormat', 'dd/MM/yyyy')) FROM VALUES ('"29/02/2024"'), ('"2024-02-29"'), ('"x"'), ('"123"') AS v(j)
from_json(concat('{"a":', j, ',"z":1}'), 'a TIMESTAMP, z INT', map('timestampFormat', 'dd/MM/yyyy')) FROM VALUES ('"29/02/2024"'), ('"2024-02-29"'), ('"x"'), ('"123"') AS v(j)
from_json(concat('{"a":', j, ',"z":1}'), 'a TIMESTAMP_NTZ, z INT', map('timestampNTZFormat', 'dd/MM/yyyy')) FROM VALUES ('"29/02/2024"'), ('"2024-02-29"'), ('"x"'), ('"123"') AS v(j)
from_json(j, 'a DOUBLE, b STRING', map('allowComments', 'true', 'allowUnquotedFieldNames', 'true', 'allowNumericLeadingZeros', 'true', 'allowBackslashEscapingAnyCharacter', 'true', 'allowUnquotedControlChars', 'true')), from_json(j, 'a DOUBLE, b STRING', map('allowSingleQuotes', 'false', 'allowNonNumericNumbers', 'false')), from_json(j, 'a DOUBLE, b STRING') FROM VALUES ('/* c */{"a":/**/1 // d\n}'), ('{a:1,$x_1:2}'), ('{"a":-007.5}'), ('{"b":007}'), (r'{"b":"\$"}'), ('{"b":"\t"}'), ('{\'a\':1}'), ('{"a":NaN}'), ('{"a":"NaN"}') AS v(j)

-- to_json
to_json(struct(y, i, l, f, d, m, b, s, dt, ts, ntz)) FROM t
to_json(array(x)), to_json(array(CAST(x AS FLOAT))) FROM floats
to_json(array(0.00000001, 1)), to_json(array(CAST(0 AS DECIMAL(20,10)))), to_json(array(0.000001)), to_json(array(-0.00000012)), to_json(array(x'010203', x'01', x''))
to_json(array('q"b\\s/\b\n\r\t\u0001\u000c\u001f\u007fé😀\u2028')), to_json(map('k"', 1))
to_json(named_struct('a', NULL, 'b', array(NULL), 'c', map('k', NULL), 'd', named_struct('e', NULL))), to_json(array()), to_json(map()), to_json(CAST(NULL AS ARRAY<INT>))
to_json(named_struct('a', NULL, 'b', named_struct('c', CAST(NULL AS INT))), map('ignoreNullFields', 'false'))
to_json(map(1, 'a')), to_json(map(1.50, 'a')), to_json(map(true, 'a')), to_json(map(DATE'2020-01-02', 'a')), to_json(map(TIMESTAMP'2020-01-02 00:00:00', 'a')), to_json(map(1e10, 'a'))
to_json(map(named_struct('a', 1), named_struct('b', 2))), to_json(map(named_struct('a', 'x', 'b', 2), 1)), to_json(array(map('a', 1)))
to_json(array(TIMESTAMP'2020-01-02 03:04:05.678901', TIMESTAMP'0001-01-01 00:00:00')), to_json(array(TIMESTAMP_NTZ'2020-01-02 03:04:05'))
to_json(named_struct('d', DATE'2020-01-02', 't', TIMESTAMP'2020-01-02 03:04:05', 'n', TIMESTAMP_NTZ'2020-01-02 03:04:05'), map('dateFormat', 'd.M.yy', 'timestampFormat', 'dd/MM/yyyy HH', 'timestampNTZFormat', 'HH:mm'))
to_json(array(TIMESTAMP'2020-07-02 03:04:05'), map('timeZone', 'Europe/Paris')), to_json(array(TIMESTAMP'2020-07-02 03:04:05'), map('timeZone', '-03:30', 'timestampFormat', 'HH:mm X XX x xxx Z'))
to_json(named_struct('a', 1, 'b', array(1, 2), 'c', named_struct('d', array(named_struct('e', 1)), 'f', map(), 'g', array())), map('pretty', 'true'))
to_json(1)
to_json(NULL)

-- schema_of_json
schema_of_json('[{"col":0}]'), schema_of_json('{"b":1.5,"a":"x","C":true,"n":null,"e":[],"o":{},"a b":1,"1":2,"x`y":3,"é":4,"s":""}'), schema_of_json('1'), schema_of_json('"x"'), schema_of_json('null'), schema_of_json(''), schema_of_json('[]'), schema_of_json('{}'), schema_of_json('[{}]'), schema_of_json('{"a":1,"a":"x"}'), schema_of_json('{"a":1} x')
schema_of_json('[1,2.5]'), schema_of_json('[1,"x"]'), schema_of_json('[1,null]'), schema_of_json('[true,1]'), schema_of_json('[12345678901234567890,1]'), schema_of_json('[12345678901234567890,1.5]'), schema_of_json('[1234567890123456789012345678901234567890]'), schema_of_json('[{"a":1},{"b":[1]},{"a":2.5,"b":[]}]'), schema_of_json('[[1],{"a":1}]'), schema_of_json('[[1],[[2]]]'), schema_of_json('["",1]'), schema_of_json('[NaN]'), schema_of_json('["2020-01-02 03:04:05"]'), schema_of_json('{"a":{"b":{}},"c":[{}],"":1}')
schema_of_json('{"a":1,"b":true,"c":[1.5],"d":null}', map('primitivesAsString', 'true'))
schema_of_json('[{"col":01}]', map('allowNumericLeadingZeros', 'true'))
schema_of_json('{"a":')
-- fastetl fails: Usage: the option "prefersDecimal" of schema_of_json is not supported
schema_of_json('[1.50]', map('prefersDecimal', 'true'))
schema_of_json(NULL)
schema_of_json(s) FROM t

-- from_json: JSON that breaks off inside a nested value
from_json(j, 'a INT, s STRUCT<a: DOUBLE, t: STRING, u: ARRAY<INT>>, l ARRAY<STRUCT<a: INT>>, m MAP<STRING, INT>, z STRING') FROM VALUES ('{"a":1,"s":{"a":'), ('{"a":1,"s":{"a":2'), ('{"a":1,"s":{"t":"x'), ('{"a":1,"s":{"t"'), ('{"a":1,"s":{"u":[1,'), ('{"a":1,"m":{"k"7},"z":"e"}'), ('{"a":1,"l":[{"a":tru}],"z":"e"}'), ('{"a":1,"s":{"u":[20.]},"z":"e"}') AS v(j)
