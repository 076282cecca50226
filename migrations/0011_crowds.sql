-- +goose Up

-- A new batch holds the calls of many members, and its member is empty. Its JSON then also has "members": [email, …],
-- and each call ends with its index there. A member's calls in a workspace always go into batches of the same part.
ALTER TABLE call_batches ADD COLUMN part INTEGER NOT NULL DEFAULT -1;
-- Set until the batch has been added to call_totals.
ALTER TABLE call_batches ADD COLUMN unsummed_id TEXT;
CREATE INDEX call_batches_unsummed ON call_batches (part, unsummed_id) WHERE unsummed_id IS NOT NULL;

-- The tables below are used on Postgres only, and keep only their latest rows.

-- What each write has touched, so that replicas keep the rest of what they have cached.
CREATE TABLE change_log (
    -- The counter of the table changes after the write.
    counter BIGINT PRIMARY KEY,
    -- Tells the write from another that got the same counter, as after a restore.
    id      TEXT NOT NULL,
    -- Numbers in hex, with spaces between, or * for everything.
    topics  TEXT NOT NULL
);

-- The counts of monthly_calls that each write has changed, so that replicas need not read the others.
CREATE TABLE usage_notes (
    number BIGINT PRIMARY KEY,
    month  TEXT NOT NULL,
    -- JSON: each payer's calls after the write.
    calls  TEXT NOT NULL
);
