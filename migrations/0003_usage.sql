-- +goose Up

-- These tables are written in batches after the fact, so they have no foreign keys.

CREATE TABLE monthly_calls (
    payer TEXT NOT NULL,
    -- As 2026-01, in UTC.
    month TEXT NOT NULL,
    calls BIGINT NOT NULL,
    PRIMARY KEY (payer, month)
);

-- A row holds the calls that one member made in about a second: a row for each would be an eighth of a small call's cost.
CREATE TABLE call_batches (
    workspace_id TEXT NOT NULL,
    member       TEXT NOT NULL,
    -- The two lie in the same hour.
    first_at     BIGINT NOT NULL,
    last_at      BIGINT NOT NULL,
    -- JSON: {"kinds": [[tool, server, token id, outcome], …], "calls": [[kind, ms after first_at, sequence, µs taken], …]}
    packed       TEXT NOT NULL
);
CREATE INDEX call_batches_by_time ON call_batches (workspace_id, last_at);

-- Calls summed by hour and by day, so that analytics cost the same however many there were.
CREATE TABLE call_totals (
    -- A hash of the five columns after it, to fetch many rows with one IN.
    id           TEXT PRIMARY KEY,
    workspace_id TEXT NOT NULL,
    span_seconds BIGINT NOT NULL,
    starts_at    BIGINT NOT NULL,
    dimension    TEXT NOT NULL,
    name         TEXT NOT NULL,
    calls        BIGINT NOT NULL,
    errors       BIGINT NOT NULL,
    -- A histogram, as "bucket:count" pairs.
    latencies    TEXT NOT NULL
);
CREATE INDEX call_totals_by_time ON call_totals (workspace_id, span_seconds, starts_at);
