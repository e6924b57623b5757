year(dt), quarter(dt), month(dt), day(dt), dayofmonth(ts), dayofyear(dt), dayofweek(dt), weekday(dt), weekofyear(dt), dayname(dt), monthname(ntz) FROM t
hour(ts), minute(ts), second(ts), hour(ntz), hour(dt), year('2020-05-06'), hour('2020-05-06 07:08:09'), year(NULL) FROM t
year('05/06/2020')
year(2020)
extract(YEAR FROM dt), extract(WEEK FROM dt), extract(DOW FROM dt), extract(DAYOFWEEK_ISO FROM dt), extract(DOY FROM ts), extract(SECOND FROM ts), extract(HOUR FROM ntz), date_part('yearofweek', dt), datepart('MON', ts), date_part('qtr', dt) FROM t
date_format(ts, 'yyyy-MM-dd HH:mm:ss.SSSSSS'), date_format(dt, 'EEEE, MMMM d, yy'), date_format(ts, 'E MMM D DDD Q QQQ'), date_format(ntz, 'h:mm a K k hh'), date_format(ts, "yyyyMMdd'T'HH 'o''clock' S") FROM t
date_format(ts, 'X XXX x xx xxx Z z'), date_format('2020-01-02', 'M/d/y'), date_format(ts, 'yyyy[-MM]'), date_format(ts, ''), date_format(ts, NULL), date_format(ts, if(b, 'yyyy', 'LL')), date_format(ts, 'SSSSSSSSS % 年') FROM t
date_format(ts, 'YYYY') FROM t
date_format(ts, 'yyyy-MM-ddTHH') FROM t
try_to_date(v, 'MM/dd/yyyy'), try_to_date(v, 'M/d/yyyy'), try_to_date(v, 'MM/dd/yy') FROM (VALUES ('09/11/2021'), ('9/1/2021'), ('02/30/2021'), ('13/01/2021'), ('09/11/21'), ('09/11/99'), (' 09/11/2021'), ('09/11/2021 '), ('09/11/2021 10:00'), ('09-11-2021'), (''), (NULL), ('00/11/2021'), ('09/11/20211'), ('09/11/0001')) AS x(v)
try_to_date(v, 'dd-MMM-yyyy'), try_to_date(v, 'dd-MMMM-yyyy') FROM (VALUES ('07-Aug-2020'), ('07-AUG-2020'), ('07-august-2020'), ('07-May-2020'), ('07-Sept-2020'), ('07-Au-2020')) AS x(v)
try_to_timestamp(v, 'H:mm'), try_to_timestamp(v, 'HH:mm'), try_to_timestamp(v, 'h:mm a'), try_to_timestamp(v, 'hh:mm'), try_to_timestamp(v, 'HH:mm[:ss]') FROM (VALUES ('2:39'), ('14:05'), ('24:00'), ('12:00'), ('2:39 pm'), ('12:01 AM'), ('13:00 PM'), ('0:30 AM'), ('14:05:06'), ('14:60'), ('2:39 P.M.'), ('23:59:60')) AS x(v)
try_to_timestamp(v, 'ss.SSS'), try_to_timestamp(v, 'ss.SSSSSSSSS') FROM (VALUES ('01.5'), ('01.123'), ('01.1234'), ('01.123456789'), ('01'), ('01.')) AS x(v)
try_to_timestamp(v, 'HH:mmXXX'), try_to_timestamp(v, 'HH:mmXX'), try_to_timestamp(v, 'HH:mmX'), try_to_timestamp(v, 'HH:mmZ'), try_to_timestamp(v, 'HH:mmxxx') FROM (VALUES ('10:00Z'), ('10:00+01:30'), ('10:00-0800'), ('10:00+01'), ('10:00+00:00'), ('10:00'), ('10:00+0000'), ('10:00 +01:00'), ('10:00UTC'), ('10:00+0130')) AS x(v)
to_date('20200807', 'yyyyMMdd'), to_date(20200807, 'yyyyMMdd'), to_date('2020-366', 'yyyy-DDD'), to_date('2020-08', 'yyyy-MM'), to_timestamp('2020-08-07T01:02:03', "yyyy-MM-dd'T'HH:mm:ss"), to_timestamp_ntz('07/08/2020 01:02', 'dd/MM/yyyy HH:mm'), to_timestamp_ltz('2020-08-07'), to_date('2020-08-07 23:00 -05:00', 'yyyy-MM-dd HH:mm XXX')
to_date(ts), to_date(dt), to_date(ntz), to_timestamp(dt), to_timestamp(ntz), to_timestamp_ntz(ts), to_date(string(ts)), try_to_date(s), try_to_timestamp(s), to_date(ts, 'yyyy'), to_timestamp(i) FROM t
to_date('2020-02-30')
to_date('1/2/2020', 'MM/dd/yyyy')
to_timestamp('Mon', 'E')
unix_timestamp(ts), unix_timestamp(dt), unix_timestamp(ntz), to_unix_timestamp('2020-01-02 03:04:05'), unix_timestamp('02.01.2020', 'dd.MM.yyyy'), from_unixtime(i), from_unixtime(id * 86400, 'd MMM') FROM t
unix_timestamp('2020-01-02')
unix_date(dt), date_from_unix_date(y), unix_seconds(ts), unix_millis(ts), unix_micros(ts), timestamp_seconds(i), timestamp_seconds(m), timestamp_millis(i), timestamp_micros(i) FROM t
date_add(dt, 1), date_sub(dt, y), dateadd(ts, 30), date_add('2020-12-31', 1), datediff(dt, '2020-01-01'), date_diff(ts, ntz), dt + 1, 1 + dt, dt - y, date_add(dt, '2') FROM t
dt + l FROM t
dt + 1.5 FROM t
ts + 1 FROM t
dt + dt FROM t
add_months(dt, 12), add_months(dt, -1), add_months('2021-02-28', 1), last_day(dt), last_day(ts), next_day(dt, 'Mon'), next_day(dt, 'th'), next_day(dt, 'SUNDAY') FROM t
next_day(dt, 'someday') FROM t
months_between(dt, '2020-01-31'), months_between(ts, ntz), months_between(ts, '2020-06-15 10:00:00', false), months_between(dt, dt) FROM t
trunc(dt, 'year'), trunc(dt, 'MM'), trunc(dt, 'quarter'), trunc(ts, 'week'), trunc(dt, 'day'), trunc(dt, 'eon') FROM t
date_trunc('YEAR', ts), date_trunc('month', dt), date_trunc('week', ts), date_trunc('day', ntz), date_trunc('hour', ts), date_trunc('minute', ts), date_trunc('second', ts), date_trunc('millisecond', ts), date_trunc('eon', ts) FROM t
make_date(2020, id, 29), make_date(year(dt), 1, 1), make_timestamp(2020, 1, id, 3, 4, 5.25), make_timestamp(2020, 12, 31, 23, 59, 60) FROM t
make_date(2021, 2, 29)
make_timestamp(2020, 1, 1, 24, 0, 0)
from_utc_timestamp(ts, 'America/New_York'), to_utc_timestamp(ntz, 'Europe/Paris'), from_utc_timestamp(ts, '+05:30'), to_utc_timestamp(ts, 'GMT-8'), from_utc_timestamp(ts, 'UTC') FROM t
from_utc_timestamp('2099-07-01 12:00:00', 'Europe/Paris'), unix_timestamp('1969-12-31 23:59:59.5', 'yyyy-MM-dd HH:mm:ss.S')
(ts - ntz) / INTERVAL 1 HOUR FROM t
from_utc_timestamp(ts, 'Mars/Olympus') FROM t
year(current_date()) > 2023, current_date = curdate(), current_timestamp() = now(), to_date(current_timestamp) = current_date, unix_timestamp() > 0

-- Intervals
dt + INTERVAL 1 DAY, dt - INTERVAL '2' WEEKS, dt + INTERVAL 1 YEAR, dt - INTERVAL 1 YEAR 1 MONTH, dt + INTERVAL 36 HOURS, dt + INTERVAL '1 day 2 hours', INTERVAL -3 DAYS + dt, dt + INTERVAL '3 months' FROM t
ts + INTERVAL 1 MONTH, ts - INTERVAL 90 MINUTES, ntz + INTERVAL 1.5 SECONDS, ntz - INTERVAL '1' DAY, ts + INTERVAL 5 MILLISECONDS, ts + id * INTERVAL 1 HOUR, dt + INTERVAL 1 DAY * id, dt + INTERVAL 1 MONTH * id, ts + -INTERVAL 1 DAY FROM t
CAST(dt - DATE'2020-01-01' AS INT), CAST(ts - ntz AS BIGINT), CAST(ts - dt AS BIGINT), ts - ntz > INTERVAL 1 DAY, dt + (dt - DATE'2020-01-01'), CAST(INTERVAL 1 DAY + INTERVAL 2 HOURS AS INT), INTERVAL 1 YEAR = INTERVAL 12 MONTHS FROM t
timestampadd(HOUR, id, ts), timestampadd(MONTH, -1, ntz), dateadd(QUARTER, 1, dt), date_add(WEEK, 2, ts), timestampdiff(DAY, ts, ntz), timestampdiff(MONTH, ts, ntz), datediff(YEAR, dt, ntz), timestampdiff(SECOND, dt, ts) FROM t
timestampdiff(MONTH, '2020-01-15 10:00:00', '2020-02-15 09:00:00'), timestampdiff(MONTH, '2020-01-31', '2020-02-29'), timestampdiff(MONTH, '2020-02-15 09:00:00', '2020-01-15 10:00:00'), timestampdiff(YEAR, '2000-02-29', '2021-02-28')
try_to_timestamp("007/8/2020", "d/M/yyyy"), try_to_timestamp("7/0000008/2020", "d/M/yyyy"), try_to_timestamp("+7/8/2020", "d/M/yyyy"), try_to_timestamp("7/8/02020", "d/M/yyyy"), try_to_timestamp("7/8/+12020", "d/M/yyyy"), try_to_timestamp("7/8/+2020", "d/M/yyyy"), try_to_timestamp("7/8/-0044", "d/M/yyyy"), try_to_timestamp("7/8/-0000", "d/M/yyyy"), try_to_timestamp("1/1/0000", "d/M/yyyy"), try_to_timestamp("7/8/20", "d/M/yyyy"), try_to_timestamp("007/8/2020", "dd/M/yyyy"), try_to_timestamp("1/2/20", "M/d/y"), try_to_timestamp("1/2/2020", "M/d/y"), try_to_timestamp("1/2/-3", "M/d/y"), try_to_timestamp("020-1", "yyy-M"), try_to_timestamp("20-1", "yyy-M")
try_to_timestamp("001:002:003", "H:m:s"), try_to_timestamp("24:0:0", "H:m:s"), try_to_timestamp("23:59:60", "H:m:s"), try_to_timestamp("2020 0010", "yyyy D"), try_to_timestamp("2021 366", "yyyy D"), try_to_timestamp("2020 0", "yyyy D"), try_to_timestamp("2020-02 032", "yyyy-MM DDD"), try_to_timestamp("2020-01 032", "yyyy-MM DDD"), try_to_timestamp("2020 7", "yyyy DD"), try_to_timestamp("2020 100", "yyyy DD"), try_to_timestamp("24", "k"), try_to_timestamp("0", "k"), try_to_timestamp("0 pm", "K a"), try_to_timestamp("12 AM", "K a"), try_to_timestamp("12", "h"), try_to_timestamp("13", "h"), try_to_timestamp("PM", "a"), try_to_timestamp("13 PM", "HH a"), try_to_timestamp("13 AM", "HH a"), try_to_timestamp("00:30 AM", "hh:mm a"), try_to_timestamp("12:30 am", "hh:mm a"), try_to_timestamp("10:00 p.m.", "hh:mm a")
try_to_timestamp("1 sep 99", "d MMM yy"), try_to_timestamp("1 Sept 99", "d MMM yy"), try_to_timestamp("1 September 99", "d MMM yy"), try_to_timestamp("1 May 99", "d MMM yy"), try_to_timestamp("MARCH 3", "MMMM d"), try_to_timestamp("Mar 3", "MMMM d"), try_to_timestamp("2020", "yyyy[-MM[-dd]][ HH]"), try_to_timestamp("2020-03", "yyyy[-MM[-dd]][ HH]"), try_to_timestamp("2020-03 07", "yyyy[-MM[-dd]][ HH]"), try_to_timestamp("2020-03-04 07", "yyyy[-MM[-dd]][ HH]"), try_to_timestamp("2020-3", "yyyy[-MM[-dd]][ HH]"), try_to_timestamp("2020-03", "yyyy[-MM"), try_to_timestamp("2020", "yyyy[-MM"), try_to_timestamp("2020t07%", "yyyy'T'HH%"), try_to_timestamp("01.123456789", "ss.SSSSSSSSS"), try_to_timestamp("01.5", "ss.SSSSSSSSS"), try_to_timestamp("01.", "ss.SSSSSSSSS"), try_to_timestamp("01 01", "MM MM"), try_to_timestamp("01 02", "MM MM")
try_to_timestamp("10 Z", "HH X"), try_to_timestamp("10 z", "HH X"), try_to_timestamp("10 +01", "HH X"), try_to_timestamp("10 -0130", "HH X"), try_to_timestamp("10 +01:30", "HH X"), try_to_timestamp("10 +19", "HH X"), try_to_timestamp("10 +0130", "HH XX"), try_to_timestamp("10 +01", "HH XX"), try_to_timestamp("10 +01:30", "HH XXX"), try_to_timestamp("10 +0130", "HH XXX"), try_to_timestamp("10 -00:00", "HH XXX"), try_to_timestamp("10 Z", "HH x"), try_to_timestamp("10 +02", "HH x"), try_to_timestamp("10 +0100", "HH Z"), try_to_timestamp("10 Z", "HH Z"), try_to_timestamp("10 +01:00", "HH Z")
to_char(dt, 'yyyyMM'), to_varchar(ts, 'HH:mm') FROM t

-- A few words are dates, but only in a constant.
DATE 'epoch', CAST(' Epoch ' AS TIMESTAMP), CAST('epoch UTC' AS TIMESTAMP_NTZ), to_date('epoch'), to_timestamp('epoch'), year('epoch'), try_cast('epoch x' AS DATE), try_cast('now UTC' AS DATE)
datediff('tomorrow', 'yesterday'), CAST('today' AS DATE) = current_date, CAST('now' AS DATE) = current_date, hour(TIMESTAMP 'today')
try_cast(w AS DATE), try_cast(w AS TIMESTAMP) FROM VALUES ('epoch'), ('today') AS v(w)
