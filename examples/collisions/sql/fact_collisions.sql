SELECT
  c.collision_id,
  t.time_key,
  l.location_key,
  v1.vehicle_key AS primary_vehicle_key,
  v2.vehicle_key AS secondary_vehicle_key,
  f1.factor_key AS primary_factor_key,
  f2.factor_key AS secondary_factor_key,
  c.persons_injured,
  c.persons_killed,
  c.pedestrians_injured,
  c.pedestrians_killed,
  c.cyclist_injured,
  c.cyclist_killed,
  c.motorist_injured,
  c.motorist_killed,
  coalesce(c.persons_injured, 0) + coalesce(c.persons_killed, 0) AS total_persons_affected,
  CASE
    WHEN c.persons_killed > 0 THEN 'Fatal'
    WHEN c.persons_injured > 0 THEN 'Injury'
    ELSE 'Property Damage Only'
  END AS severity_category
FROM collisions AS c
-- `<=>` matches null with null, so a crash with no borough keeps its location.
LEFT JOIN dim_time AS t ON c.crash_date <=> t.crash_date AND c.crash_time_str <=> t.crash_time_str
LEFT JOIN dim_location AS l
  ON c.borough <=> l.borough AND c.zip_code <=> l.zip_code
  AND c.latitude <=> l.latitude AND c.longitude <=> l.longitude
LEFT JOIN dim_vehicle AS v1 ON c.vehicle_type_code_1 = v1.vehicle_type_code
LEFT JOIN dim_vehicle AS v2 ON c.vehicle_type_code_2 = v2.vehicle_type_code
LEFT JOIN dim_factor AS f1 ON c.contributing_factor_vehicle_1 = f1.contributing_factor
LEFT JOIN dim_factor AS f2 ON c.contributing_factor_vehicle_2 = f2.contributing_factor
