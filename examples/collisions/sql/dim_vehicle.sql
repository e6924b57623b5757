WITH codes AS (
  SELECT vehicle_type_code_1 AS vehicle_type_code FROM collisions
  UNION
  SELECT vehicle_type_code_2 FROM collisions
)
SELECT
  row_number() OVER (ORDER BY vehicle_type_code) AS vehicle_key,
  vehicle_type_code,
  CASE
    WHEN vehicle_type_code ILIKE '%sedan%' THEN 'Sedan'
    WHEN vehicle_type_code ILIKE '%truck%' THEN 'Truck'
    WHEN vehicle_type_code ILIKE '%bus%' THEN 'Bus'
    WHEN lower(vehicle_type_code) RLIKE 'motorcycle|moped' THEN 'Motorcycle/Moped'
    WHEN lower(vehicle_type_code) RLIKE 'bicycle|bike' THEN 'Bicycle'
    WHEN vehicle_type_code ILIKE '%van%' THEN 'Van'
    WHEN vehicle_type_code ILIKE '%taxi%' THEN 'Taxi'
    ELSE vehicle_type_code
  END AS vehicle_type_name
FROM codes
WHERE vehicle_type_code IS NOT NULL
