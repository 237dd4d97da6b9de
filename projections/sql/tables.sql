-- Every table only grows, and each row carries its event's position.
-- That makes catching up an append, and "as known at" a filter.
CREATE SCHEMA raw;

CREATE TABLE raw.progress (layout INTEGER, position BIGINT, hash VARCHAR);

CREATE TABLE raw.events (
    position BIGINT, recorded_at TIMESTAMP, actor VARCHAR, topic VARCHAR, date DATE, code VARCHAR,
    notice VARCHAR, detail VARCHAR, source_file VARCHAR, source_sha256 VARCHAR, source_row BIGINT,
    hash BLOB, previous_hash BLOB, release VARCHAR, edition INTEGER
);
CREATE TABLE raw.imports (
    position BIGINT, release VARCHAR, edition INTEGER, clock TIMESTAMP, options VARCHAR, signing_key VARCHAR
);

-- `lineage` is the index and then those that it draws on, nearest first. `follows` is the one whose files it goes by.
CREATE TABLE raw.indices (
    position BIGINT, index_id VARCHAR, name VARCHAR, start DATE, base_value DECIMAL(18, 6), lineage VARCHAR[],
    follows VARCHAR
);
-- The indices that opened from a holdings file of their own.
CREATE TABLE raw.openings (position BIGINT, index_id VARCHAR);

-- Prices are in billionths of a yen, and a stock is its key in raw.codes.
CREATE TABLE raw.codes (key INTEGER, code VARCHAR);
CREATE TABLE raw.closes (position INTEGER, date DATE, key INTEGER, close BIGINT, quote BIGINT, traded_value BIGINT);
CREATE TABLE raw.carried (position INTEGER, date DATE, key INTEGER, price BIGINT);

CREATE TABLE raw.levels (
    position BIGINT, rank INTEGER, date DATE, index_id VARCHAR, level DECIMAL(28, 2), total_return DECIMAL(28, 2),
    market_value DECIMAL(38, 10), bmv DECIMAL(38, 10), total_return_bmv DECIMAL(38, 10), constituents INTEGER
);

CREATE TABLE raw.adjustments (
    position BIGINT, step INTEGER, date DATE, indices VARCHAR[], code VARCHAR, kind VARCHAR, notice VARCHAR,
    shares_change DECIMAL(38, 10), price DECIMAL(38, 10), amount DECIMAL(38, 10), dividend DECIMAL(38, 10),
    dividend_shares DECIMAL(38, 10), rule VARCHAR
);

-- A row each time a stock changes; it holds until the stock's next row.
CREATE TABLE raw.stocks (
    position BIGINT, date DATE, code VARCHAR, name VARCHAR, sector VARCHAR, segment VARCHAR, type VARCHAR,
    listed_shares DECIMAL(28, 6), ffw DECIMAL(18, 12), liquidity DECIMAL(18, 12), implied BOOLEAN,
    delisted BOOLEAN, designation VARCHAR, tier VARCHAR, unpriced DECIMAL(38, 6),
    holdings STRUCT(indices VARCHAR[], weighting VARCHAR, factor DECIMAL(18, 12), shares DECIMAL(38, 10))[],
    scaled VARCHAR[] -- the indices in which a holdings file set its shares
);

CREATE TABLE raw.notices (
    position BIGINT, id VARCHAR, announced DATE, kind VARCHAR, code VARCHAR, date DATE, shares BIGINT,
    ratio DECIMAL(28, 12), price DECIMAL(28, 9), amount DECIMAL(28, 9), ffw DECIMAL(18, 12), fixed_shares BIGINT,
    liquidity DECIMAL(18, 12), segment VARCHAR, type VARCHAR, name VARCHAR, other VARCHAR, "index" VARCHAR,
    phases INTEGER, until DATE, revises VARCHAR, effective DATE, note VARCHAR, known DATE, acts BOOLEAN,
    level DECIMAL(28, 9), total_return DECIMAL(28, 9), sector VARCHAR, added VARCHAR, removed VARCHAR,
    reduced VARCHAR
);
CREATE TABLE raw.outcomes (position BIGINT, date DATE, notice VARCHAR, outcome VARCHAR);

CREATE TABLE raw.reviews (
    position BIGINT, date DATE, review VARCHAR, subject VARCHAR, base_date DATE, effective DATE, note VARCHAR,
    scopes STRUCT(
        index_id VARCHAR, holds VARCHAR[], step INTEGER,
        boundaries STRUCT(measure VARCHAR, rank INTEGER, label VARCHAR)[]
    )[]
);
CREATE TABLE raw.candidates (
    position BIGINT, code VARCHAR, name VARCHAR, float_value DECIMAL(38, 10), float_rank INTEGER,
    traded_value BIGINT, traded_rank INTEGER, traded_ratio DECIMAL(28, 6), cumulative DECIMAL(18, 8),
    cap_ratio DECIMAL(18, 6), was VARCHAR, becomes VARCHAR, steps VARCHAR[], listed_value DECIMAL(38, 10),
    listed_rank INTEGER
);

CREATE TABLE raw.lists (
    position BIGINT, list VARCHAR, date DATE, code VARCHAR, name VARCHAR, sector VARCHAR, segment VARCHAR,
    type VARCHAR, tier VARCHAR, weight DECIMAL(18, 12), shares DECIMAL(38, 10), ffw DECIMAL(18, 12),
    close DECIMAL(28, 9), dated DATE, index_id VARCHAR, file VARCHAR
);
-- A row for each file of index shares, so that a read of levels need not go through raw.lists.
CREATE TABLE raw.share_files (position BIGINT, index_id VARCHAR, date DATE, dated DATE);

CREATE TABLE raw.warnings (
    position BIGINT, date DATE, kind VARCHAR, code VARCHAR, index_id VARCHAR, notice VARCHAR, message VARCHAR
);
