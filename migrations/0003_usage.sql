-- +goose Up

-- These tables are written in batches after the fact, so they have no foreign keys.

CREATE TABLE monthly_calls (
    payer TEXT NOT NULL,
    -- As 2026-01, in UTC.
    month TEXT NOT NULL,
    calls BIGINT NOT NULL,
    PRIMARY KEY (payer, month)
);

CREATE TABLE calls (
    workspace_id TEXT NOT NULL,
    at           BIGINT NOT NULL,
    -- Orders the calls of one millisecond.
    sequence     BIGINT NOT NULL,
    tool         TEXT NOT NULL,
    server       TEXT NOT NULL,
    member       TEXT NOT NULL,
    token_id     TEXT NOT NULL,
    micros       BIGINT NOT NULL,
    outcome      TEXT NOT NULL
);
CREATE INDEX calls_by_time ON calls (workspace_id, at);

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
