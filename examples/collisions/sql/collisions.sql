WITH typed AS (
  SELECT
    cleaned(`CRASH DATE`) AS crash_date_str,
    try_to_date(cleaned(`CRASH DATE`), 'MM/dd/yyyy') AS crash_date,
    cleaned(`CRASH TIME`) AS crash_time_str,
    cleaned(BOROUGH) AS borough,
    cleaned(`ZIP CODE`) AS zip_code,
    LATITUDE AS latitude,
    LONGITUDE AS longitude,
    `NUMBER OF PERSONS INJURED` AS persons_injured,
    `NUMBER OF PERSONS KILLED` AS persons_killed,
    `NUMBER OF PEDESTRIANS INJURED` AS pedestrians_injured,
    `NUMBER OF PEDESTRIANS KILLED` AS pedestrians_killed,
    `NUMBER OF CYCLIST INJURED` AS cyclist_injured,
    `NUMBER OF CYCLIST KILLED` AS cyclist_killed,
    `NUMBER OF MOTORIST INJURED` AS motorist_injured,
    `NUMBER OF MOTORIST KILLED` AS motorist_killed,
    cleaned(`CONTRIBUTING FACTOR VEHICLE 1`) AS contributing_factor_vehicle_1,
    cleaned(`CONTRIBUTING FACTOR VEHICLE 2`) AS contributing_factor_vehicle_2,
    cleaned(`VEHICLE TYPE CODE 1`) AS vehicle_type_code_1,
    cleaned(`VEHICLE TYPE CODE 2`) AS vehicle_type_code_2
  FROM nyc_collisions
)
SELECT
  -- Two crashes at one time and place share an id.
  sha2(
    concat_ws('|', crash_date_str, crash_time_str, CAST(latitude AS STRING), CAST(longitude AS STRING)),
    256
  ) AS collision_id,
  * EXCEPT (crash_date_str)
FROM typed
WHERE crash_date IS NOT NULL
  AND (
    (latitude BETWEEN 40.3 AND 41.1 AND longitude BETWEEN -74.5 AND -73.4)
    OR persons_injured > 0
    OR persons_killed > 0
  )
