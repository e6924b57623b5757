WITH factors AS (
  SELECT contributing_factor_vehicle_1 AS contributing_factor FROM collisions
  UNION
  SELECT contributing_factor_vehicle_2 FROM collisions
)
SELECT
  row_number() OVER (ORDER BY contributing_factor) AS factor_key,
  contributing_factor,
  CASE
    WHEN lower(contributing_factor) RLIKE 'unspecified' THEN 'Unspecified'
    WHEN lower(contributing_factor) RLIKE 'driver|following|speed|aggressive' THEN 'Driver Behavior'
    WHEN lower(contributing_factor) RLIKE 'pavement|road|weather' THEN 'Road/Weather'
    WHEN lower(contributing_factor) RLIKE 'vehicle|brake|tire' THEN 'Vehicle Issue'
    WHEN lower(contributing_factor) RLIKE 'pedestrian|bicyclist' THEN 'Pedestrian/Cyclist'
    ELSE 'Other'
  END AS factor_category
FROM factors
WHERE contributing_factor IS NOT NULL
