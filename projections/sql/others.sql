CREATE OR REPLACE TEMP TABLE batch AS SELECT position, topic, previous, hash, from_json(body, json_object(
    {envelope}, 'data', 'STRUCT(
        date DATE, kind VARCHAR, code VARCHAR, index_id VARCHAR, notice VARCHAR, message VARCHAR,
        summary VARCHAR, release VARCHAR, edition INTEGER, clock TIMESTAMP, options VARCHAR[], sort VARCHAR,
        "index" VARCHAR, dated DATE, file VARCHAR, signing_key VARCHAR,
        security STRUCT(code VARCHAR, name VARCHAR),
        definition STRUCT(id VARCHAR, name VARCHAR, start DATE, base_value VARCHAR, lineage VARCHAR[], follows VARCHAR),
        levels STRUCT(
            index_id VARCHAR, level VARCHAR, total_return VARCHAR, market_value VARCHAR, bmv VARCHAR,
            total_return_bmv VARCHAR, constituents INTEGER)[],
        issues STRUCT(
            code VARCHAR, name VARCHAR, sector VARCHAR, segment VARCHAR, type VARCHAR, tier VARCHAR,
            weight VARCHAR, shares VARCHAR, ffw VARCHAR, close VARCHAR)[])'
)) AS event FROM entries;

-- Eleven decimals are enough to round to ten, and DuckDB is slow to cast forty digits.
CREATE OR REPLACE TEMP MACRO shortened(number) AS regexp_extract(number, '^\d+(\.\d{0,11})?');

INSERT INTO raw.levels BY NAME
SELECT position, date, rank, item.index_id, item.level, item.total_return, item.constituents,
    shortened(item.market_value) AS market_value, shortened(item.bmv) AS bmv,
    shortened(item.total_return_bmv) AS total_return_bmv
FROM (
    SELECT position, event.data.date, unnest(event.data.levels) AS item, generate_subscripts(event.data.levels, 1) AS rank
    FROM batch
);

INSERT INTO raw.indices SELECT position, unnest(event.data.definition) FROM batch WHERE topic = 'index.defined';

INSERT INTO raw.imports
SELECT position, d.release, d.edition, d.clock, array_to_string(d.options, ' '), d.signing_key
FROM (SELECT position, event.data AS d FROM batch WHERE topic = 'import.finished');

INSERT INTO raw.lists
SELECT position, sort, date, unnest(issue), coalesce(dated, date),
    CASE WHEN sort IN ('weights', 'index_shares', 'fund') THEN coalesce("index", 'topix') END, file
FROM (
    SELECT position, event.data.sort, event.data.date, event.data.dated, event.data."index", event.data.file,
        unnest(event.data.issues) AS issue
    FROM batch WHERE topic = 'list.recorded'
);

-- One that is dated at its own close only opens an index.
INSERT INTO raw.share_files
SELECT position, coalesce(d."index", 'topix'), d.date, d.dated
FROM (SELECT position, event.data AS d FROM batch WHERE topic = 'list.recorded')
WHERE d.sort = 'index_shares' AND d.dated > d.date;

INSERT INTO raw.warnings
SELECT position, d.date, d.kind, d.code, d.index_id, d.notice, d.message
FROM (SELECT position, event.data AS d FROM batch WHERE topic = 'warning.raised');

INSERT INTO pending BY NAME
SELECT {event_columns}, coalesce(d.dated, d.date, d.definition.start) AS date, nullif(coalesce(d.code, d.security.code), '') AS code,
    nullif(d.notice, '') AS notice,
    coalesce(
        d.message, d.summary, d.security.name, d.definition.id,
        len(d.levels) || ' indices',
        len(d.issues) || ' rows of ' || CASE d.sort
            WHEN 'fund' THEN 'a fund''s holdings' WHEN 'index_shares' THEN 'index shares'
            WHEN 'figures' THEN 'shares and FFW' ELSE d.sort
        END || coalesce(' for ' || d."index", '')
    ) AS detail
FROM (SELECT *, event.data AS d FROM batch);
