string(INTERVAL 1 YEAR), string(INTERVAL -14 MONTHS), string(INTERVAL 1 YEAR 2 MONTHS), string(INTERVAL 2 WEEKS), string(INTERVAL 30 HOURS), string(INTERVAL 5 MINUTES), string(INTERVAL -1.5 SECONDS), string(INTERVAL 1 DAY 2 HOURS), string(INTERVAL 1 HOUR 2 SECONDS), string(INTERVAL 100 MINUTES 1 MILLISECOND), string(INTERVAL '1 day 1 minute'), typeof(INTERVAL 1 HOUR 2 SECONDS), typeof(INTERVAL 1 MONTH)
string(INTERVAL '1-2' YEAR TO MONTH), string(INTERVAL -'-1-2' YEAR TO MONTH), string(INTERVAL '-1 2' DAY TO HOUR), string(INTERVAL '1 2:3' DAY TO MINUTE), string(INTERVAL '+1 02:03:04.5' DAY TO SECOND), string(INTERVAL '30:15' HOUR TO MINUTE), string(INTERVAL '1:2:3' HOUR TO SECOND), string(INTERVAL '90:01.25' MINUTE TO SECOND)
INTERVAL '1-12' YEAR TO MONTH
INTERVAL '1 24' DAY TO HOUR
string(dt - DATE'2000-01-01'), string(ts - ntz), dt + INTERVAL '1-2' YEAR TO MONTH, ts - INTERVAL '1 2:3' DAY TO MINUTE, string(INTERVAL 1 DAY + INTERVAL 1 MINUTE), string(coalesce(INTERVAL 1 HOUR, INTERVAL 1 DAY)), string(array(INTERVAL 1 YEAR)) FROM t
string(INTERVAL 1 MONTH * d), string(m * INTERVAL 1 DAY), string(try_divide(INTERVAL 7 MONTHS, y)), string(try_divide(INTERVAL 1 SECOND, m)), string(INTERVAL 1 SECOND / 3D), string(INTERVAL -3 MONTHS / 2), string(INTERVAL 3 MONTHS / 2D), string(INTERVAL 1 HOUR * '2'), string(try_multiply(INTERVAL 2 MONTHS, i)) FROM t
(ts - ntz) div INTERVAL 1 DAY, INTERVAL 1 YEAR div INTERVAL 5 MONTHS, sign(ts - ntz), string(abs(ts - ntz)) FROM t
(ts - ntz) / INTERVAL 1 HOUR FROM t
string(INTERVAL 1 DAY / 0)
string(INTERVAL 2147483647 MONTHS + INTERVAL 1 MONTH)
extract(DAY FROM ts - ntz), extract(HOUR FROM ts - ntz), date_part('minute', ts - ntz), extract(SECOND FROM ts - ntz), extract(YEAR FROM INTERVAL -14 MONTHS * 1), extract(MONTH FROM INTERVAL -14 MONTHS), extract(HOUR FROM INTERVAL 30 HOURS) FROM t
extract(DAY FROM INTERVAL 30 HOURS)
extract(YEAR FROM INTERVAL 1 DAY)
string(make_ym_interval(y, id)), string(make_ym_interval()), string(make_dt_interval(y, id, -id, m)), string(make_dt_interval(1)), dt + make_ym_interval(0, y), dt + make_dt_interval(y) FROM t
string(make_ym_interval(2147483647))
string(make_interval(y, id, 1, -id, y, 1, m)), string(make_interval()), string(make_interval(0, 0, 0, 0, 0, 0, -0.5)), string(try_make_interval(i)), ts + make_interval(0, y, 0, 1, 2), ntz - make_interval(1, 0, 1), dt + make_interval(0, 1, 0, y), make_interval(0, 1) + dt, typeof(make_interval(1)) FROM t
dt + make_interval(0, 0, 0, 0, 1) FROM t
make_interval(1) < make_interval(2)
string(sum(ts - ntz)), string(avg(ts - ntz)), string(min(ts - ntz)), string(sum(make_ym_interval(0, y))), string(try_avg(make_ym_interval(0, y))), string(median(ts - ntz)), string(percentile(make_ym_interval(0, y), array(0.3, 0.5, 0.9))), string(percentile_approx(dt - DATE'2000-01-01', 0.5)), string(mode(INTERVAL 1 DAY)) FROM t
string(percentile(v, array(0.25, 0.35, 0.29))), string(percentile(-v, array(0.25, 0.35, 0.29))) FROM VALUES (INTERVAL 0 MONTHS), (INTERVAL 10 MONTHS) AS v(v)
string(try_sum(v)), string(try_avg(v)) FROM VALUES (INTERVAL 2147483647 MONTHS), (INTERVAL 1 MONTH) AS v(v)
width_bucket(ts - ntz, INTERVAL -100 DAYS, INTERVAL 100 DAYS, 10), width_bucket(make_ym_interval(0, y), INTERVAL 0 YEARS, INTERVAL 1 YEAR, 4) FROM t
time_bucket(INTERVAL 15 MINUTES, ts), time_bucket(INTERVAL 7 DAYS, ntz, TIMESTAMP_NTZ'2024-01-01 06:00:00'), time_bucket(INTERVAL 3 MONTHS, ts), time_bucket(INTERVAL 1 MONTH, ts, TIMESTAMP'2024-01-31 14:00:00'), time_bucket(INTERVAL 1 YEAR, ntz) FROM t
time_bucket(INTERVAL 0 DAYS, ts) FROM t
time_bucket(INTERVAL 1 DAY, dt) FROM t
make_timestamp(2024, 3, 31, 2, 30, 0, 'Europe/Paris'), make_timestamp(dt), make_timestamp_ltz(2024, 1, id, 1, 2, 3.5, '+02:00'), make_timestamp_ntz(2024, 1, id, 1, 2, 60), try_make_timestamp(2023, 2, 26 + id, 0, 0, 0), try_make_timestamp_ltz(2023, 2, 1, 20 + id, 0, 0), try_make_timestamp_ntz(2023, 2, 1, 0, 0, 60.5), try_make_timestamp(dt) FROM t
try_make_timestamp(2024, 1, 1, 0, 0, 0, 'Nowhere')
make_timestamp_ntz(2024, 1, 1, 0, 0, 0, 'UTC')
convert_timezone('Europe/Paris', 'Asia/Tokyo', ntz), convert_timezone('America/New_York', ntz), convert_timezone('+01:00', 'UTC', ts), convert_timezone(NULL, 'UTC', ntz), localtimestamp() = CAST(now() AS TIMESTAMP_NTZ), current_timezone() FROM t
