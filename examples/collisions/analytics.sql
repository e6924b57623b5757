-- fastetl sql --pipeline examples/collisions/pipeline.toml -f examples/collisions/analytics.sql

-- Hotspots by zip code
SELECT ZIP_CODE, BOROUGH, count(*) AS collisions, sum(PERSON_INJURY_CNT) AS injured, sum(PERSON_FATALITY_CNT) AS killed
FROM icbc_view
WHERE ZIP_CODE IS NOT NULL
GROUP BY ZIP_CODE, BOROUGH
ORDER BY collisions DESC, ZIP_CODE, BOROUGH
LIMIT 10;

-- Hotspots by borough
SELECT BOROUGH, count(*) AS collisions, sum(PERSON_INJURY_CNT) AS injured, sum(PERSON_FATALITY_CNT) AS killed
FROM icbc_view
WHERE BOROUGH IS NOT NULL
GROUP BY BOROUGH
ORDER BY collisions DESC, BOROUGH;

-- The worst hours
SELECT ACCIDENT_TIME AS hour, count(*) AS collisions, sum(TOTAL_PERSONS_AFFECTED_CNT) AS persons_affected
FROM icbc_view
GROUP BY ACCIDENT_TIME
ORDER BY collisions DESC, hour
LIMIT 10;

-- The three worst hours of each weekday
WITH hours AS (
  SELECT ACC_DAY_OF_WEEK AS day_number, DAY_OF_WEEK_NAME AS day_name, ACCIDENT_TIME AS hour, count(*) AS collisions
  FROM icbc_view
  GROUP BY ACC_DAY_OF_WEEK, DAY_OF_WEEK_NAME, ACCIDENT_TIME
),
ranked AS (
  SELECT *, row_number() OVER (PARTITION BY day_number ORDER BY collisions DESC, hour) AS place FROM hours
)
SELECT day_name, place, hour, collisions FROM ranked WHERE place <= 3 ORDER BY day_number, place;

-- The monthly trend
SELECT YEAR, MONTH, count(*) AS collisions, sum(PERSON_INJURY_CNT) AS injured, sum(PERSON_FATALITY_CNT) AS killed
FROM icbc_view
GROUP BY YEAR, MONTH
ORDER BY YEAR, MONTH;

-- The yearly trend
SELECT YEAR, collisions, collisions - lag(collisions) OVER (ORDER BY YEAR) AS change
FROM (SELECT YEAR, count(*) AS collisions FROM icbc_view GROUP BY YEAR) AS years
ORDER BY YEAR;

-- Claim cost by borough. Ids repeat, so each is reduced to one row before the join.
SELECT place.borough, count(*) AS claims, round(sum(claim_amount), 2) AS cost, round(avg(claim_amount), 2) AS average
FROM fact_claims
JOIN (SELECT COLLISION_ID AS id, min(BOROUGH) AS borough FROM icbc_view GROUP BY COLLISION_ID) AS place
  ON collision_id = place.id
GROUP BY place.borough
ORDER BY cost DESC;

-- Claim cost by vehicle
SELECT first_car.vehicle, count(*) AS claims, round(sum(claim_amount), 2) AS cost, round(avg(claim_amount), 2) AS average
FROM fact_claims
JOIN (SELECT COLLISION_ID AS id, min(VEHICLE_TYPE_NAME_1) AS vehicle FROM icbc_view GROUP BY COLLISION_ID) AS first_car
  ON collision_id = first_car.id
GROUP BY first_car.vehicle
ORDER BY cost DESC
LIMIT 10;

-- Claim cost by severity
SELECT severity_category, count(*) AS claims, round(sum(claim_amount), 2) AS cost, round(avg(claim_amount), 2) AS average
FROM fact_claims
GROUP BY severity_category
ORDER BY cost DESC;

-- Contributing factors
SELECT CONTRIBUTING_FACTOR_1 AS factor, count(*) AS collisions, sum(TOTAL_PERSONS_AFFECTED_CNT) AS persons_affected
FROM icbc_view
WHERE CONTRIBUTING_FACTOR_1 IS NOT NULL
GROUP BY CONTRIBUTING_FACTOR_1
ORDER BY collisions DESC, factor
LIMIT 10;

-- Their categories
SELECT FACTOR_CATEGORY_1 AS category, count(*) AS collisions, sum(TOTAL_PERSONS_AFFECTED_CNT) AS persons_affected
FROM icbc_view
WHERE FACTOR_CATEGORY_1 IS NOT NULL
GROUP BY FACTOR_CATEGORY_1
ORDER BY collisions DESC, category;

-- Vehicle types
SELECT VEHICLE_TYPE_NAME_1 AS vehicle, count(*) AS collisions, sum(PERSON_INJURY_CNT) AS injured
FROM icbc_view
WHERE VEHICLE_TYPE_NAME_1 IS NOT NULL
GROUP BY VEHICLE_TYPE_NAME_1
ORDER BY collisions DESC, vehicle
LIMIT 10;

-- Shares of severity
SELECT severity_category, count(*) AS collisions, round(100 * count(*) / sum(count(*)) OVER (), 1) AS percent
FROM fact_collisions
GROUP BY severity_category
ORDER BY severity_category;

-- Shares of severity by time of day
SELECT
  TIME_CATEGORY,
  ACC_SEVERITY_CD,
  count(*) AS collisions,
  round(100 * count(*) / sum(count(*)) OVER (PARTITION BY TIME_CATEGORY), 1) AS percent
FROM icbc_view
GROUP BY TIME_CATEGORY, ACC_SEVERITY_CD
ORDER BY TIME_CATEGORY, ACC_SEVERITY_CD;

-- Claim status
SELECT claim_status, count(*) AS claims, round(sum(claim_amount), 2) AS cost
FROM fact_claims
GROUP BY claim_status
ORDER BY claim_status;

-- Days to close
SELECT severity_category, min(days_to_close) AS fewest, round(avg(days_to_close), 1) AS average, max(days_to_close) AS most
FROM fact_claims
WHERE claim_status = 'CLOSED'
GROUP BY severity_category
ORDER BY severity_category;

-- Weekend against weekday
SELECT
  CASE WHEN IS_WEEKEND THEN 'Weekend' ELSE 'Weekday' END AS part_of_week,
  count(*) AS collisions,
  round(count(*) / count(DISTINCT ACCIDENT_DATE), 1) AS per_day,
  round(avg(TOTAL_PERSONS_AFFECTED_CNT), 2) AS persons_affected_each
FROM icbc_view
GROUP BY IS_WEEKEND
ORDER BY part_of_week;

-- In summary
SELECT *
FROM (
  SELECT
    count(*) AS collisions,
    min(ACCIDENT_DATE) AS first_day,
    max(ACCIDENT_DATE) AS last_day,
    sum(PERSON_INJURY_CNT) AS injured,
    sum(PERSON_FATALITY_CNT) AS killed
  FROM icbc_view
) AS crashes
CROSS JOIN (SELECT count(*) AS claims, round(sum(claim_amount), 2) AS cost FROM fact_claims) AS money;
