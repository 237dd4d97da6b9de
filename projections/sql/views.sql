-- The public tables. docs/sql-tables.md describes them.
-- A replay must open in DuckDB 1.x, so these keep to its functions: CASE, for one, and not if().
-- `verify` compares their definitions, so none has EXCLUDE or REPLACE, whose lists DuckDB keeps in no fixed order.
-- SET VARIABLE known_at = <position> shows every one of them as it stood at that event.
CREATE MACRO known(p) AS p <= coalesce(getvariable('known_at')::INTEGER, 2147483647);
CREATE MACRO in_utc(moment) AS (moment::VARCHAR || '+00')::TIMESTAMPTZ;
CREATE MACRO yen(units) AS units::DECIMAL(19, 0) * 0.000000001;
CREATE MACRO origin_of(kind, notice, rule) AS CASE
    WHEN kind IN ('weight_file', 'holdings_file', 'figures_file', 'listed_issues')
        OR starts_with(rule, '[A] Brought into line') THEN 'file'
    WHEN notice != '' THEN 'notice'
    ELSE 'rule'
END;

CREATE VIEW events AS
SELECT position, recorded_at, actor, topic, date, code, notice, detail, source_file, source_sha256, source_row,
    lower(hex(hash)) AS hash, lower(hex(previous_hash)) AS previous_hash, release, edition,
    in_utc(recorded_at) AS recorded_at_tz
FROM raw.events WHERE known(position);

CREATE VIEW imports AS
SELECT row_number() OVER (ORDER BY position) AS number, position, recorded_at, recorded_at_tz,
    in_utc(coalesce(clock, recorded_at)) AS clock_time, actor, i.release, i.edition, nullif(options, '') AS options,
    detail, hash, signing_key
FROM raw.imports i JOIN events USING (position);

-- constituents_at reads this view and two below, so they must qualify `index_id` and `date`, which are its parameters.
CREATE VIEW raw.defined AS
SELECT * FROM raw.indices i WHERE known(position) QUALIFY position = max(position) OVER (PARTITION BY i.index_id);

CREATE VIEW indices AS SELECT index_id, name, start, base_value FROM raw.defined;

-- Each index that opened on a notional scale. It has the scale of the nearest in its lineage that opened from a file,
-- or else TOPIX's. `real_from` is its first close after a file of index shares, which for a late file is after its date.
CREATE VIEW raw.notional AS
SELECT i.index_id, w.message, r.real_from
FROM (
    SELECT d.index_id, coalesce(arg_min(o.index_id, list_position(d.lineage, o.index_id)), 'topix') AS scale_of
    FROM raw.defined d
    LEFT JOIN (SELECT o.index_id FROM raw.openings o WHERE known(position)) o ON list_contains(d.lineage, o.index_id)
    GROUP BY d.index_id
) i
JOIN (
    SELECT coalesce(nullif(w.index_id, ''), 'topix') AS scale_of, arg_max(message, position) AS message
    FROM raw.warnings w WHERE kind = 'notional_scale' AND known(position) GROUP BY 1
) w USING (scale_of)
LEFT JOIN (
    SELECT d.index_id, min(l.date) AS real_from FROM raw.defined d
    JOIN (SELECT f.index_id, min(position) AS position, min(dated) AS dated FROM raw.share_files f GROUP BY 1) f
        ON f.index_id = d.follows
    JOIN raw.levels l ON l.index_id = d.index_id
    WHERE l.position > f.position AND l.date >= f.dated AND known(l.position) GROUP BY d.index_id
) r ON r.index_id = i.index_id;

CREATE VIEW raw.marked_levels AS
SELECT l.*, n.index_id IS NOT NULL AND coalesce(l.date < n.real_from, true) AS notional
FROM raw.levels l LEFT JOIN raw.notional n ON n.index_id = l.index_id WHERE known(l.position);

CREATE VIEW levels AS
SELECT date, index_id, level, total_return, market_value, bmv, total_return_bmv, constituents, notional
FROM raw.marked_levels;

CREATE VIEW bmv_steps AS
SELECT date, index_id,
    lag(market_value) OVER days AS previous_market_value,
    lag(bmv) OVER days AS old_bmv,
    bmv AS new_bmv,
    lag(total_return_bmv) OVER days AS old_total_return_bmv,
    total_return_bmv AS new_total_return_bmv,
    coalesce(lag(notional) OVER days, notional) AS notional -- the step to a real scale starts from a notional one
FROM levels WINDOW days AS (PARTITION BY index_id ORDER BY date);

CREATE VIEW adjustments AS
SELECT date, index_id, nullif(code, '') AS code, kind, nullif(notice, '') AS notice, shares_change, price, amount, dividend, rule,
    previous_market_value, old_bmv, new_bmv, old_total_return_bmv, new_total_return_bmv, dividend_shares,
    step, position, notional, origin_of(kind, notice, rule) AS origin
FROM (SELECT unnest(indices) AS index_id, * FROM raw.adjustments WHERE known(position))
JOIN bmv_steps USING (date, index_id);

CREATE VIEW closes AS
SELECT date, code, yen(close) AS close, yen(quote) AS quote, traded_value
FROM raw.closes JOIN raw.codes USING (key) WHERE known(position);

CREATE VIEW raw.intervals AS
SELECT * FROM (
    SELECT *, date AS valid_from, lead(date) OVER (PARTITION BY code ORDER BY position) AS valid_to
    FROM raw.stocks WHERE known(position)
) WHERE valid_to IS NULL OR valid_to > valid_from;

CREATE VIEW securities AS
SELECT code, valid_from, valid_to, name, nullif(sector, '') AS sector, nullif(segment, '') AS segment, type,
    CASE WHEN unpriced IS NULL THEN listed_shares END AS listed_shares, ffw, liquidity, implied, delisted, nullif(designation, '') AS designation, nullif(tier, '') AS tier,
    implied AND coalesce(len([
        n FOR n IN scales
        IF (len(held) = 0 OR list_contains(held, n.index_id)) AND (n.real_from IS NULL OR valid_to <= n.real_from)
    ]) > 0, false) AS notional
FROM (SELECT *, flatten([h.indices FOR h IN holdings]) AS held FROM raw.intervals),
    (SELECT list({'index_id': index_id, 'real_from': real_from}) AS scales FROM raw.notional);

CREATE VIEW memberships AS
SELECT m.index_id, code, valid_from, valid_to, factor, index_shares,
    n.index_id IS NOT NULL AND (real_from IS NULL OR coalesce(valid_to <= real_from, false)) AS notional,
    implied OR coalesce(list_has_any(scaled, d.lineage[1:2]), false) AS implied
FROM (
    SELECT unnest(holding.indices) AS index_id, code, valid_from, valid_to, holding.factor,
        holding.shares AS index_shares, implied, scaled
    FROM (SELECT code, valid_from, valid_to, implied, scaled, unnest(holdings) AS holding FROM raw.intervals)
) m
LEFT JOIN raw.notional n ON n.index_id = m.index_id LEFT JOIN raw.defined d ON d.index_id = m.index_id;

CREATE VIEW notices AS
SELECT n.id, announced, kind, code, n.date, shares, ratio, price, amount, ffw, fixed_shares, liquidity, segment, type,
    name, other, "index", phases, until, n.revises, effective, note, known,
    coalesce(o.outcome, CASE WHEN acts THEN 'pending' ELSE 'recorded' END) AS status,
    o.date AS settled, r.id AS revised_by, n.position, n.level, n.total_return, n.sector, n.added, n.removed, n.reduced
FROM raw.notices n
LEFT JOIN (
    SELECT notice, arg_max(outcome, position) AS outcome, max(date) AS date FROM raw.outcomes WHERE known(position) GROUP BY notice
) o ON o.notice = n.id
LEFT JOIN (SELECT id, revises FROM raw.notices WHERE revises IS NOT NULL AND known(position)) r ON r.revises = n.id
WHERE known(n.position);

CREATE VIEW reviews AS
SELECT date, review, scope.index_id, base_date, effective, code, name, float_value, float_rank, traded_value,
    traded_rank, traded_ratio, cumulative, cap_ratio, was, becomes,
    CASE
        WHEN list_contains(scope.holds, becomes) THEN CASE WHEN list_contains(scope.holds, was) THEN 'kept' ELSE 'added' END
        WHEN list_contains(scope.holds, was) THEN 'dropped'
        ELSE 'out'
    END AS decision,
    steps[least(scope.step, len(steps))] AS step,
    nullif(array_to_string([
        b.label FOR b IN scope.boundaries
        IF abs(CASE b.measure WHEN 'float' THEN float_rank WHEN 'listed' THEN listed_rank ELSE traded_rank END - b.rank - 0.5)
            < least(10, greatest(3, b.rank / 20))
            -- A rank in traded value matters only to a stock that is large enough.
            AND (b.measure = 'listed' OR float_rank <= 1.5 * list_max([f.rank FOR f IN scope.boundaries IF f.measure = 'float']))
    ], '; '), '') AS near,
    nullif(note, '') AS note, position, listed_value, listed_rank
FROM (SELECT unnest(scopes) AS scope, * FROM raw.reviews WHERE known(position))
JOIN raw.candidates USING (position);

CREATE VIEW lists AS
SELECT list, dated AS date, code, name, nullif(sector, '') AS sector, nullif(segment, '') AS segment,
    nullif(type, '') AS type, nullif(tier, '') AS tier, weight, index_id, shares, ffw, close, file
FROM raw.lists WHERE known(position) QUALIFY position = max(position) OVER (PARTITION BY list, dated, index_id);

CREATE VIEW warnings AS
SELECT date, kind, nullif(code, '') AS code, nullif(index_id, '') AS index_id, nullif(notice, '') AS notice,
    message, position
FROM raw.warnings WHERE known(position);

-- The constituents at the last close on or before a date. It has no WITH, which DuckDB 1.4 loses from a stored macro.
CREATE MACRO held_at(wanted, on_day) AS TABLE
SELECT p.code, p.name, p.listed_shares,
    (CASE p.holding.weighting WHEN 'float' THEN p.ffw::DECIMAL(19, 12) * p.liquidity ELSE 1 END)::DECIMAL(18, 12) AS ffw,
    p.holding.factor AS factor, p.holding.shares AS index_shares, p.price,
    (p.holding.shares::DOUBLE * p.price) / nullif(sum(p.holding.shares::DOUBLE * p.price) OVER (), 0) AS weight,
    coalesce((
        SELECT arg_max(l.notional, l.date) FROM raw.marked_levels l WHERE l.index_id = wanted AND l.date <= on_day::DATE
    ), false) AS notional,
    p.implied OR coalesce(list_has_any(p.scaled, p.scaled_by), false) AS implied
FROM (
    SELECT held.*, yen(coalesce(r.price, c.quote, c.close)) AS price,
        (SELECT d.lineage[1:2] FROM raw.defined d WHERE d.index_id = wanted) AS scaled_by
    FROM (
        SELECT s.*, unnest(s.holdings) AS holding FROM raw.stocks s JOIN (
            SELECT s.code, max(s.position) AS position FROM raw.stocks s
            WHERE s.date <= (SELECT max(l.date) FROM raw.levels l WHERE l.date <= on_day::DATE AND known(l.position))
                AND known(s.position)
            GROUP BY s.code
        ) latest USING (code, position)
    ) held
    LEFT JOIN raw.codes k USING (code)
    LEFT JOIN (
        SELECT * FROM raw.closes c
        WHERE c.date = (SELECT max(l.date) FROM raw.levels l WHERE l.date <= on_day::DATE AND known(l.position))
    ) c ON c.key = k.key
    LEFT JOIN (
        SELECT DISTINCT r.key, r.price FROM raw.carried r
        WHERE r.date = (SELECT max(l.date) FROM raw.levels l WHERE l.date <= on_day::DATE AND known(l.position))
    ) r ON r.key = k.key
    WHERE list_contains(held.holding.indices, wanted)
) p ORDER BY p.code;

-- Inside held_at, these two names would clash with columns.
CREATE MACRO constituents_at(index_id, date) AS TABLE SELECT * FROM held_at(index_id, date);
