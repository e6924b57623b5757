WITH places AS (
  SELECT DISTINCT borough, zip_code, latitude, longitude
  FROM collisions
  WHERE latitude IS NOT NULL AND longitude IS NOT NULL
)
SELECT
  row_number() OVER (ORDER BY borough, zip_code, latitude, longitude) AS location_key,
  borough,
  zip_code,
  latitude,
  longitude,
  CASE WHEN borough IS NULL THEN 'Unknown' ELSE concat_ws(', ', borough, zip_code) END AS location_name
FROM places
