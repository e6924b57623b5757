-- Synthetic claims: the same seed gives the same claims.
WITH numbered AS (
  -- Rows that tie in this order agree in all that a claim is made from.
  SELECT
    collision_id, persons_injured, persons_killed, total_persons_affected, severity_category,
    row_number() OVER (PARTITION BY collision_id ORDER BY persons_killed, persons_injured) AS nth
  FROM fact_collisions
),
candidates AS (
  SELECT *, concat_ws('-', collision_id, CAST(nth AS STRING), CAST(:seed AS STRING)) AS claim_id
  FROM numbered
),
claims AS (
  SELECT
    *,
    CASE severity_category
      WHEN 'Fatal' THEN 50000 + 200000 * persons_killed
      WHEN 'Injury' THEN 10000 + 15000 * persons_injured
      ELSE 3000 + 7000 * draw(claim_id, 'base')
    END AS base,
    CASE severity_category
      WHEN 'Fatal' THEN 180 + floor(366 * draw(claim_id, 'days'))
      WHEN 'Injury' THEN 60 + floor(181 * draw(claim_id, 'days'))
      ELSE 30 + floor(61 * draw(claim_id, 'days'))
    END AS duration,
    draw(claim_id, 'status') < 0.35 AS is_open
  FROM candidates
  WHERE draw(claim_id, 'filed') < CASE severity_category WHEN 'Fatal' THEN 1 WHEN 'Injury' THEN 0.85 ELSE 0.3 END
)
SELECT
  claim_id,
  collision_id,
  round(base * (0.7 + 0.8 * draw(claim_id, 'amount')), 2) AS claim_amount,
  CASE WHEN is_open THEN 'OPEN' ELSE 'CLOSED' END AS claim_status,
  CASE WHEN NOT is_open THEN CAST(duration AS INT) END AS days_to_close,
  persons_injured,
  persons_killed,
  total_persons_affected,
  severity_category
FROM claims
