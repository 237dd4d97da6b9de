CREATE OR REPLACE TEMP TABLE batch AS SELECT position, topic, previous, hash, from_json(body, json_object(
    {envelope}, 'data', 'STRUCT(
        date DATE,
        settled MAP(VARCHAR, VARCHAR), scales MAP(VARCHAR, VARCHAR),
        stocks STRUCT(
            code VARCHAR, name VARCHAR, sector VARCHAR, segment VARCHAR, type VARCHAR, listed_shares VARCHAR,
            ffw VARCHAR, liquidity VARCHAR, implied BOOLEAN, delisted BOOLEAN, designation VARCHAR, tier VARCHAR,
            unpriced VARCHAR, scales MAP(VARCHAR, VARCHAR),
            lines STRUCT(indices VARCHAR[], weighting VARCHAR, factor VARCHAR, shares VARCHAR)[])[],
        adjustments STRUCT(
            indices VARCHAR[], code VARCHAR, kind VARCHAR, notice VARCHAR, rule VARCHAR, shares_change VARCHAR,
            price VARCHAR, amount VARCHAR, dividend VARCHAR, dividend_shares VARCHAR)[],
        review VARCHAR, subject VARCHAR, base_date DATE, effective DATE, note VARCHAR,
        scopes STRUCT(
            index_id VARCHAR, holds VARCHAR[], step INTEGER,
            boundaries STRUCT(measure VARCHAR, rank INTEGER, label VARCHAR)[])[],
        candidates STRUCT(
            code VARCHAR, name VARCHAR, float_value VARCHAR, float_rank INTEGER, traded_value BIGINT,
            traded_rank INTEGER, traded_ratio VARCHAR, cumulative VARCHAR, cap_ratio VARCHAR, before VARCHAR,
            after VARCHAR, steps VARCHAR[], listed_value VARCHAR, listed_rank INTEGER)[])'
)) AS event FROM entries;

INSERT INTO raw.stocks BY NAME
SELECT * EXCLUDE (lines, scales), lines AS holdings, coalesce(map_keys(scales), []) AS scaled FROM (
    SELECT position, date, unnest(stock) FROM (SELECT position, event.data.date, unnest(event.data.stocks) AS stock FROM batch)
);

INSERT INTO raw.openings
SELECT position, split_part(key, ' ', 2) FROM (SELECT position, unnest(map_keys(event.data.scales)) AS key FROM batch)
WHERE starts_with(key, 'opening ');

INSERT INTO raw.adjustments BY NAME
SELECT position, date, step, unnest(item) FROM (
    SELECT position, event.data.date, unnest(event.data.adjustments) AS item,
        generate_subscripts(event.data.adjustments, 1) AS step
    FROM batch WHERE topic = 'day.opened'
);

INSERT INTO raw.outcomes
SELECT position, event.data.date, unnest(map_keys(event.data.settled)), unnest(map_values(event.data.settled)) FROM batch;

INSERT INTO raw.reviews
SELECT position, d.date, d.review, d.subject, d.base_date, d.effective, d.note, d.scopes
FROM (SELECT position, event.data AS d FROM batch WHERE topic = 'review.decided');

INSERT INTO raw.candidates
SELECT position, unnest(candidate)
FROM (SELECT position, unnest(event.data.candidates) AS candidate FROM batch WHERE topic = 'review.decided');

INSERT INTO pending BY NAME
SELECT {event_columns}, event.data.date,
    CASE topic
        WHEN 'day.opened' THEN len(event.data.adjustments) || ' adjustments'
        WHEN 'review.decided' THEN event.data.review || ' review of ' || event.data.subject
        ELSE coalesce(len(event.data.stocks), 0) || ' stocks'
    END AS detail
FROM batch;
