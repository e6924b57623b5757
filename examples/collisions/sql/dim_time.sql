WITH moments AS (
  SELECT crash_date, crash_time_str, try_cast(substring_index(crash_time_str, ':', 1) AS INT) AS hour
  FROM collisions
  GROUP BY crash_date, crash_time_str
)
SELECT
  row_number() OVER (ORDER BY crash_date, crash_time_str) AS time_key,
  crash_date,
  crash_time_str,
  year(crash_date) AS year,
  month(crash_date) AS month,
  day(crash_date) AS day,
  dayofweek(crash_date) AS day_of_week,
  date_format(crash_date, 'EEEE') AS day_name,
  date_format(crash_date, 'MMMM') AS month_name,
  quarter(crash_date) AS quarter,
  hour,
  CASE
    WHEN hour < 6 THEN '00:00-05:59'
    WHEN hour < 9 THEN '06:00-08:59'
    WHEN hour < 12 THEN '09:00-11:59'
    WHEN hour < 15 THEN '12:00-14:59'
    WHEN hour < 18 THEN '15:00-17:59'
    WHEN hour < 21 THEN '18:00-20:59'
    WHEN hour < 24 THEN '21:00-23:59'
  END AS time_category,
  dayofweek(crash_date) IN (1, 7) AS is_weekend
FROM moments
