-- from_csv
from_csv(j, 'a STRING, b STRING, c STRING') FROM VALUES ('x,y,z'), ('x,y'), ('x,y,z,w'), (''), (' '), (',,'), ('"","",""'), (' x , y , z '), (r'"x,1","y""2","z\"3"'), ('"x" ,"y"w, "z"'), ('x"1,"y"2"3",z'), ('"x,y,z'), ('x,"y\n2",z'), ('x,y\nz,w,v'), ('\nx,y'), (r'x\,y,z'), (r'"x\\","y\n",z'), ('"x""",y,z'), ('"x"",y",z'), ('"x" "y",z'), (r'"x\"'), ('"x",y,"z" '), ('#x,y,z'), ('x,y,z\r'), ('"a""b,c",d'), (r'"a"b\"c",d'), ('""x,y'), ('"""x""",y'), (r'"x\","y",z'), (NULL) AS v(j)
from_csv(j, 'a STRING, b STRING, c STRING', map('escape', '"')) FROM VALUES ('x,y,z'), ('x,y'), ('x,y,z,w'), (''), (' '), (',,'), ('"","",""'), (' x , y , z '), (r'"x,1","y""2","z\"3"'), ('"x" ,"y"w, "z"'), ('x"1,"y"2"3",z'), ('"x,y,z'), ('x,"y\n2",z'), ('x,y\nz,w,v'), ('\nx,y'), (r'x\,y,z'), (r'"x\\","y\n",z'), ('"x""",y,z'), ('"x"",y",z'), ('"x" "y",z'), (r'"x\"'), ('"x",y,"z" '), ('#x,y,z'), ('x,y,z\r'), ('"a""b,c",d'), (r'"a"b\"c",d'), ('""x,y'), ('"""x""",y'), (r'"x\","y",z'), (NULL) AS v(j)
from_csv(j, 'a STRING, b STRING, c STRING', map('ignoreLeadingWhiteSpace', 'true', 'ignoreTrailingWhiteSpace', 'true')) FROM VALUES (' x , y , z '), (' " x " , "y" ,  '), (' ') AS v(j)
from_csv(j, 'a STRING, b STRING, c STRING', map('sep', ';', 'quote', '\'', 'nullValue', 'NA')), from_csv(j, 'a STRING, b STRING, c STRING', map('delimiter', '||', 'emptyValue', 'E')), from_csv(j, 'a STRING, b STRING, c STRING', map('sep', r'\t', 'quote', '')) FROM VALUES ('\'x;1\';NA;'), ('\'NA\';\'\';"z" '), ('x|1||""||z'), ('"x\ty"\tz') AS v(j)
from_csv(concat_ws(';', j, j, j, j, j, j), 'y TINYINT, l BIGINT, f FLOAT, d DOUBLE, m DECIMAL(6,2), b BOOLEAN', map('sep', ';')) FROM VALUES ('1'), ('+1'), (' 1'), ('1 '), ('128'), ('1.005'), ('1e2'), ('1,234.5'), ('1d'), ('.5'), ('NaN'), ('nan'), ('Inf'), ('-Inf'), ('Infinity'), ('inf'), ('true'), ('TRUE'), (' true'), ('t'), ('""'), ('x') AS v(j)
from_csv(concat_ws(',', j, j, j), 'd DATE, t TIMESTAMP, n TIMESTAMP_NTZ') FROM VALUES ('2024-02-29'), ('2024-2-9'), ('2024'), ('2024-02'), ('2024-02-30'), ('2024-02-29 10:11:12'), ('2024-02-29T10:11:12.123456789Z'), ('2024-02-29T10:11:12+02:00'), ('2024-02-29T10:11:12GMT+02:00'), ('2024-02-29T10:11'), (' 2024-02-29 '), ('29/02/2024'), ('20240229'), ('19000'), ('123'), ('epoch'), (''), ('86400'), ('1.5') AS v(j)
from_csv(j, 'a INT, _corrupt_record STRING, b INT') FROM VALUES ('1,2'), ('1'), ('1,2,3'), ('x,2'), (''), (',') AS v(j)
from_csv('1, 0.8', 'a INT, b DOUBLE'), from_csv('26/08/2015', 'time Timestamp', map('timestampFormat', 'dd/MM/yyyy')), from_csv('26.08.2015', 'd DATE', map('dateFormat', 'dd.MM.yyyy')), from_csv('x', 'a BINARY')
from_csv('?,hi,lo', 'a DOUBLE, b DOUBLE, c FLOAT', map('nanValue', '?', 'positiveInf', 'hi', 'negativeInf', 'lo')), from_csv('1,x', schema_of_csv('2,y'))
from_csv('1,2', 'a INT, b INT', map('mode', 'FAILFAST'))
from_csv('1,x', 'a INT, b INT', map('mode', 'FAILFAST'))
from_csv('1', 'a INT, b INT', map('mode', 'FAILFAST'))
-- fastetl fails: Usage: from_csv cannot take the type STRUCT<a: ARRAY<INT>>
from_csv('1', 'a ARRAY<INT>')
from_csv('1', 'ARRAY<INT>')
-- fastetl fails: Usage: "" cannot be a delimiter
from_csv('1', 'a INT', map('sep', ''))
from_csv('1', 'a INT', map('quote', 'ab'))

-- to_csv
to_csv(struct(y, i, l, f, d, m, b, s, dt, ts, ntz)) FROM t
to_csv(struct(x, CAST(x AS FLOAT))) FROM floats
to_csv(struct(j)), to_csv(struct(j, j)), to_csv(struct(j, 1), map('quoteAll', 'true')), to_csv(struct(j, 1), map('sep', ';', 'escape', '"', 'nullValue', 'NA', 'emptyValue', 'E')) FROM VALUES ('x'), (''), (' '), (' x '), ('a,b'), ('a"b'), ('"a'), (r'a\b'), (r'a\"b'), (r'a,\b'), ('a\nb'), ('a\rb'), ('a;b'), ('#x'), ('a\'b'), ('a\tb'), (NULL) AS v(j)
to_csv(struct(j, j), map('ignoreLeadingWhiteSpace', 'false', 'ignoreTrailingWhiteSpace', 'false')), to_csv(struct(j, j), map('escapeQuotes', 'false')), to_csv(struct(j, j), map('quote', '\'', 'sep', '\t')) FROM VALUES ('x'), (''), (' '), (' x '), ('a,b'), ('a"b'), ('"a'), (r'a\b'), (r'a\"b'), (r'a,\b'), ('a\nb'), ('a\rb'), ('a;b'), ('#x'), ('a\'b'), ('a\tb'), (NULL) AS v(j)
to_csv(named_struct('a', 0.00000001, 'b', x'4142', 'c', array(1, NULL), 'd', map('k', 'v'), 'e', named_struct('f', 1, 'g', DATE'2020-01-02'), 'h', array(TIMESTAMP'2020-01-02 03:04:05')))
to_csv(named_struct('time', to_timestamp('2015-08-26', 'yyyy-MM-dd'), 'day', DATE'2020-01-02'), map('timestampFormat', 'dd/MM/yyyy', 'dateFormat', 'd MMM yyyy'))
to_csv(array(1))

-- schema_of_csv
schema_of_csv('1,abc'), schema_of_csv('2147483648,9223372036854775808,1.5,1e3,true,,"", 1,NaN,Inf,1d'), schema_of_csv('2020-01-02,2020-01-02 03:04:05,2020-01-02T03:04:05Z,2020-1-2,2020-01,10:11:12'), schema_of_csv('"1,000",123456789012345678901234567890123456789,1.,1E+0,-1')
schema_of_csv('1;NA;02.01.2020', map('sep', ';', 'nullValue', 'NA', 'dateFormat', 'dd.MM.yyyy'))
schema_of_csv(NULL)

-- input_file_name, of rows that come from no file
input_file_name(), input_file_name() = '' FROM VALUES (1) AS v(n)

-- Lines that end inside quotes
from_csv('a,"', 'a STRING, b STRING'), from_csv('a,"b\\', 'a STRING, b STRING'), from_csv('a,"\\', 'a STRING, b STRING')
