-- format_string
format_string('%s|%s|%s|%s|%s|%s|%s|%s', y, l, f, d, m, s, b, NULL), printf('%d %5d %-5d| %05d %+d % d %,d %(d %(,012d', i, i, i, i, i, i, l, i, l) FROM t
format_string('%f %.0f %.2f %10.1f %-8.1f| %,.2f %+08.2f %(.1f %#.0f', d, d, d, d, d, d, d, d, d), format_string('%.3f %.10f %e', f, f, f) FROM t
format_string('%e %.0e %.2E %12.1e %g %.3g %G %,g', d, d, d, d, d, d, d, d) FROM t
format_string('%f %8.2f %08.2f %+f %(f %E %g', x, x, x, x, x, x, x) FROM floats
format_string('%.2f %.1f %.0f %.2f %.2e %f %.20f %g %g %g %.3f', 2.675D, 0.25D, 0.5D, 99.995D, 9.995D, 1e22, 0.1D, 1e-5, 999999.5D, 0.0001D, -1e-9), length(format_string('%f', 1e300))
format_string('%x %X %o %#x %#o %08x %#010X %x %x', i, l, i, i, i, i, i, y, smallint(y)) FROM t
format_string('%b %B %b %.2b %c %3c %S %.3s %8s|%-8s|', b, b, s, b, 65, 26085, s, s, s, s) FROM t
format_string('%2$s %1$s %<s %s %s %% %5% a%nb', 'a', 'b', 'c'), format_string('plain'), format_string(NULL, 1), format_string(p, 7) FROM VALUES ('%d'), ('%03d'), (NULL) AS v(p)
format_string('%s %s %d', dt, ts, dt) FROM t
format_string('%s', 0.00000001), format_string('%s', 1e10)
format_string('%.2f', m) FROM t
format_string('%d', 1.5D)
format_string('%f', 1)
format_string('%s %s', 1)
format_string('%0$s', 1)
-- fastetl fails: Usage: %q is not supported in the format '%q'
format_string('%q', 1)
-- fastetl fails: Usage: %-d is not supported in the format '%-d'
format_string('%-d', 1)
-- fastetl fails: Usage: %05s is not supported in the format '%05s'
format_string('%05s', 1)
-- fastetl fails: Usage: %,x is not supported in the format '%,x'
format_string('%,x', 1)
-- fastetl fails: Usage: % is not supported in the format '50%'
format_string('50%')
-- format_number
format_number(d, '#,##0.00'), format_number(m, '#.#'), format_number(i, '000'), format_number(m, '0.0##'), format_number(d, '#'), format_number(l, '#,####'), format_number(m, '.00'), format_number(i, ''), format_number(m, '$#,###.00 net'), format_number(m, '#.##') FROM t
-- to_number
to_number('454', '999'), to_number('4', '999'), to_number('054', '099'), to_number('1.5', '99.99'), to_number('.5', '9.9'), to_number('1.', '9.9'), to_number('1', '9D99'), to_number(' 12 ', '99'), to_number('1 2', '99'), to_number('.25', '.99'), to_number(NULL, '9')
to_number('-$12,345.67', 'S$999,099.99'), to_number('$045', 'S$999,099.99'), to_number('+1', 'S9'), to_number('1-', '9s'), to_number('<12>', '99PR'), to_number('12', '99PR'), to_number('-3', 'MI9'), to_number('3', '9MI'), to_number('1,234,567', '9G999G999')
try_to_number(v, '9,999.99'), try_to_number(v, '0,000.00'), try_to_number(v, '9999'), try_to_number(v, '099'), try_to_number(v, 'S99.9'), try_to_number(v, '$99'), try_to_number(v, '99MI'), try_to_number(v, '99PR'), try_to_number(v, '9,099'), try_to_number(v, 'MI99') FROM VALUES (''), (' '), ('1'), ('12'), ('012'), ('1234'), ('1,234'), ('12,34'), (',234'), ('1,'), ('1,234.5'), ('0,001.50'), ('1.234'), ('.'), ('.5'), ('1.'), ('-1'), ('- 1'), ('+1'), ('+-1'), ('1-'), ('1 -'), ('1+'), ('$1'), ('$ 1'), (' $1'), ('<1>'), ('<1'), ('1>'), ('1a'), ('00001'), ('1.5 '), (' -1'), ('1.2.3'), ('1.2,3'), ('-'), ('$'), (NULL) AS v(v)
to_number('1234', '999')
to_number('1', '9X')
to_number('1', '')
to_number('1', '9.9.9')
to_number('1', '9$')
to_number('1', 'S9S')
to_number('1', ',9')
to_number('1', '9,,9')
to_number('1', '9.9,9')
to_number('1', 'PR9')
to_number('1', '$S9')
to_number(n, n) FROM t
-- to_char
to_char(v, '9,999.99'), to_char(v, '0,000.00'), to_char(v, '999'), to_char(v, '099.9'), to_char(v, 'S999.99'), to_char(v, '999.99S'), to_char(v, '$9,999.00'), to_char(v, 'MI999.99'), to_char(v, '999.99MI'), to_char(v, '999.99PR'), to_char(v, 'S$999.99'), to_varchar(v, '9,099.09'), to_char(v, '.99'), to_char(v, '990.90'), to_char(v, '$999.99PR'), to_char(v, '99.') FROM VALUES (0), (1), (-1), (0.5), (-0.05), (12.3), (-12.34), (100), (1234.5), (-1234), (12345), (1.234), (NULL) AS v(v)
to_char(i, '9999999999'), to_char(d, '99999999.999'), to_char(1.5F, '99.9'), to_char(n, '99') FROM t
to_char(binary(s), 'base64'), to_char(binary(s), 'HEX'), to_varchar(binary(s), 'utf-8') FROM t
to_char(binary('a'), 'x')
-- Charsets and bytes
hex(encode(s, 'UTF-8')), hex(encode(s, 'utf-16')), hex(encode(s, 'UTF-16LE')), hex(encode(s, 'UTF-16BE')), hex(encode(s, 'UTF-32')), decode(encode(s, 'UTF-16'), 'UTF-16'), decode(encode(s, 'UTF-32'), 'UTF-32'), decode(encode(s, 'UTF-16LE'), 'UTF-16LE'), decode(binary(s), 'ISO-8859-1'), hex(encode(n, 'US-ASCII')) FROM t
hex(encode('ñ', 'ISO-8859-1')), decode(X'FFFE4100', 'UTF-16'), decode(X'0041', 'UTF-16'), hex(decode(X'FEFF0041', 'UTF-16BE')), decode(X'FFFE000041000000', 'UTF-32'), hex(decode(X'EFBBBF41', 'UTF-8')), decode('a', 'US-ASCII'), encode('a', NULL)
encode('ñ', 'US-ASCII')
encode('日', 'ISO-8859-1')
encode('a', 'latin1')
decode(X'80', 'UTF-8')
decode(X'80', 'US-ASCII')
decode(X'00', 'UTF-16')
decode(i, 7, 'seven', NULL, 'none', 'other'), decode(s, '', 1), decode(n, '42', 1.5, '0', 2) FROM t
decode(1)
hex(try_to_binary(v, 'hex')), hex(try_to_binary(v)), hex(try_to_binary(v, 'BASE64')), hex(to_binary(v, 'utf8')), try_to_binary(v, 'x') FROM VALUES (''), ('a'), ('ab'), ('abc'), ('abcd'), ('YQ=='), ('YQ='), ('YQ'), ('Y Q\n=='), ('YQ==YQ=='), ('a!'), ('ab!cd'), ('YWI='), ('YWI=='), ('===='), ('é'), (NULL) AS v(v)
to_binary('zz')
to_binary('a!', 'base64')
to_binary('a', 'x')
to_base32(s), to_base32(binary(n)), string(from_base32(to_base32(s))) FROM t
hex(from_base32('MZXW6')), hex(from_base32('mzxw6===')), hex(from_base32('M! ZXW6==='))
is_valid_utf8(v), make_valid_utf8(v), try_validate_utf8(v) FROM VALUES (X''), (X'61'), (X'80'), (X'61C262'), (X'F09F98'), (X'EDA080'), (X'C0AF'), (X'F4908080'), (NULL) AS v(v)
is_valid_utf8(s), make_valid_utf8(s), validate_utf8(s), try_validate_utf8(i), bit_length(s), bit_length(binary(s)), quote(s), quote('it\'s \\'), luhn_check(n) FROM t
validate_utf8(X'80')
luhn_check('79927398713'), luhn_check('79927398714'), luhn_check(''), luhn_check(' 0'), luhn_check(18)
hex(substr(binary(s), 2)), hex(substring(binary(s), -3, 2)), hex(substr(binary(s), 0, 2)), hex(substr(binary(s), -20, 12)), hex(left(binary(s), 4)), hex(reverse(binary(s))), hex(lpad(binary(s), 9)), hex(rpad(binary(s), 12, X'0102')), hex(lpad(binary(s), 10, X'')), hex(overlay(binary(s), X'00', 2)), hex(overlay(binary(s), X'00FF', 3, 0)), X '1F' = X'1f' FROM t
lpad(binary('a'), 3, 'x')
-- URLs
try_parse_url(u, 'PROTOCOL'), try_parse_url(u, 'AUTHORITY'), try_parse_url(u, 'USERINFO'), try_parse_url(u, 'HOST'), try_parse_url(u, 'PATH'), try_parse_url(u, 'QUERY'), try_parse_url(u, 'FILE'), try_parse_url(u, 'REF'), try_parse_url(u, 'QUERY', 'b') FROM VALUES ('HTTP://Me:pw@Shop.Example:80/a/../b%20c?a=1&b=x%20y&b=2#Top'), ('https://shop.example'), ('https://shop.example?b='), ('https://shop.example/?#'), ('shop.example/a?ab=1&b'), ('//shop.example/a'), ('mailto:me@shop.example?b=1#x'), ('file:///tmp/a'), ('http://my_shop.example/a'), ('http://me@my_shop.example:80'), ('http://[::1]:80/a'), ('http://[zz]/'), ('http://10.0.0.1:/'), ('http://10.0.0.256/'), ('http://shop.1a/'), ('http://1a/'), ('http://shop.example.:x/'), ('http://shop.example./'), ('http://-a.example/'), ('http://bücher.example/ü?b=é'), ('http://a.example/a b'), ('http://a.example/a|b'), ('http://a.example/?a=[1]'), ('http://a.example/[1]'), ('http://a.example/%zz'), ('http://a.example/#a#b'), ('http://'), ('http:'), ('http://?b=1'), ('://a'), ('1a:b'), ('a/b:c'), (''), ('?b=1'), ('#a'), ('http://a@b@c/'), ('http://@a.example/'), ('http://a.example:99999999999/'), ('http:/a'), ('shop.example:80/a'), ('http://a.example/?b={1}'), (NULL) AS v(u)
parse_url('http://a.example/p?x=1&xy=2', 'host'), parse_url('http://a.example/p?x=1&xy=2', 'QUERY', 'xy'), parse_url('http://a.example/p?x=1', 'PATH', 'x'), parse_url('http://a.example/p?x=1', 'QUERY', NULL), parse_url('http://a.example/p?a_b=1&a.b=2', 'QUERY', 'a.b'), parse_url('http://a.example/p?a[]=1', 'QUERY', 'a\\[\\]')
parse_url('a b', 'HOST')
url_encode(s), url_decode(url_encode(s)), url_encode('*-._~!()\'+%/') FROM t
try_url_decode(v) FROM VALUES ('a+b%2Bc'), ('%e2%82%AC'), ('%'), ('%4'), ('%zz'), ('%E9'), ('%E2%82x'), ('é%41'), (NULL) AS v(v)
url_decode('100%')
-- Other text
elt(id % 2 + 1, s, i), find_in_set('c  ', s), find_in_set('', s), find_in_set('a,b', 'a,b'), find_in_set('', 'a,,b'), hex(elt(1, X'80', X'81')), elt(NULL, 'a') FROM t
elt(3, 'a', 'b')
instr('abcabcab', 'ab', p, o), instr('aaaa', 'aa', p, o), instr('ñab', '', p, o), instr('ñañ', 'ñ', p) FROM VALUES (1, 1), (2, 1), (1, 3), (1, 4), (0, 1), (-1, 1), (-2, 1), (-3, 1), (-1, 2), (3, 1), (4, 1), (5, 1), (9, 1), (-3, 2), (-4, 1), (-5, 1), (-9, 1), (NULL, 1) AS v(p, o)
instr('a', 'a', 1, 0)
levenshtein(s, 'Hello', 6), levenshtein(s, '', 0), levenshtein(s, s, -1), regexp_instr(s, '[o語]'), regexp_instr(s, '😀|$'), regexp_instr(s, 'l(o)', 1), regexp_instr('😀a', 'a') FROM t
jaro_winkler_similarity(a, b) FROM VALUES ('MARTHA', 'MARHTA'), ('DIXON', 'DICKSONX'), ('', ''), ('a', ''), ('a', 'a'), ('abcxxxxxxx', 'abcyyyyyyy'), ('ñandú😀', 'ñadnu😀'), ('abcdef', 'bcadef'), ('ab', 'ba'), ('prefixes', 'prefixed'), (NULL, 'a') AS v(a, b)
-- Ciphers
hex(hmac('key', s)), hex(hmac(s, 'm', 'SHA-1')), hex(hmac('k', 'm', 'sha-224')), hex(hmac('k', 'm', 'SHA384')), hex(hmac('k', 'm', 'SHA-512')) FROM t WHERE id <> 3
hex(hmac('', 'm'))
hmac('k', 'm', 'x')
hex(aes_encrypt(s, k, 'ECB')), hex(aes_encrypt(s, k, 'cbc', 'PKCS', binary('0123456789abcdef'))), hex(aes_encrypt(s, k, 'GCM', 'NONE', binary('0123456789ab'), 'aad')), string(aes_decrypt(aes_encrypt(s, k), k)), string(aes_decrypt(aes_encrypt(s, k, 'CBC'), k, 'CBC')), string(aes_decrypt(aes_encrypt(s, k, 'ECB'), k, 'ECB')) FROM (SELECT s, repeat('8 bytes!', 2 + id % 3) AS k FROM t)
try_aes_decrypt(X'00', repeat('k', 16)), try_aes_decrypt(aes_encrypt('a', repeat('k', 16)), repeat('x', 16)), try_aes_decrypt(X'00', 'short'), try_aes_decrypt(X'00', repeat('k', 16), 'ECB'), hex(try_aes_decrypt(X'', repeat('k', 16), 'ECB'))
aes_encrypt('a', 'short')
aes_encrypt('a', repeat('k', 16), 'CTR')
aes_encrypt('a', repeat('k', 16), 'ECB', 'DEFAULT', X'00')
aes_encrypt('a', repeat('k', 16), 'CBC', 'DEFAULT', X'00')
aes_encrypt('a', repeat('k', 16), 'CBC', 'DEFAULT', X'', 'aad')
aes_decrypt(binary(repeat('a', 40)), repeat('k', 16))
