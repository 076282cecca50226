-- +goose Up

-- The terms that a workspace's owner last had, for when their license can no longer be read.
CREATE TABLE former_terms (
    email         TEXT PRIMARY KEY,
    plan          TEXT NOT NULL,
    monthly_calls BIGINT,
    noted_at      BIGINT NOT NULL
);

-- How much a person's changes have added to the records that outlive them, on the latest day that they made one.
CREATE TABLE daily_history (
    account_id TEXT PRIMARY KEY REFERENCES accounts (id),
    -- As 2026-01-31, in UTC.
    day        TEXT NOT NULL,
    bytes      BIGINT NOT NULL
);

-- These find what one account holds.
CREATE INDEX tokens_by_holder ON tokens (holder_id);
CREATE INDEX servers_by_author ON servers (author_id);
CREATE INDEX runs_by_workspace ON runs (workspace_id);
CREATE INDEX trials_by_actor ON runs (actor, id) WHERE workspace_id = '';
