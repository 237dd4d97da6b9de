CREATE OR REPLACE TEMP TABLE batch AS SELECT position, topic, previous, hash, from_json(body, json_object(
    {envelope}, 'data', 'STRUCT(known DATE, acts BOOLEAN, notice STRUCT(
        id VARCHAR, announced DATE, kind VARCHAR, code VARCHAR, date DATE, shares BIGINT, ratio VARCHAR,
        price VARCHAR, amount VARCHAR, ffw VARCHAR, fixed_shares BIGINT, liquidity VARCHAR, segment VARCHAR,
        type VARCHAR, name VARCHAR, other JSON, "index" VARCHAR, phases INTEGER, until DATE, revises VARCHAR,
        effective DATE, note VARCHAR, level VARCHAR, total_return VARCHAR, sector VARCHAR,
        added VARCHAR[], removed VARCHAR[], reduced VARCHAR[]))'
)) AS event FROM entries;

INSERT INTO raw.notices BY NAME
SELECT * REPLACE (
    array_to_string(added, ' ') AS added, array_to_string(removed, ' ') AS removed,
    array_to_string(reduced, ' ') AS reduced, replace(regexp_replace(other::VARCHAR, '[\[\]"]', '', 'g'), ',', ' ') AS other)
FROM (SELECT position, unnest(event.data.notice), event.data.known, event.data.acts FROM batch);

INSERT INTO pending BY NAME
SELECT {event_columns}, event.data.notice.date, event.data.notice.code, event.data.notice.id AS notice FROM batch;
