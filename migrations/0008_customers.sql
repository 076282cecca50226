-- +goose Up

-- The terms that a workspace's owner last had, for when their license can no longer be read.
CREATE TABLE former_terms (
    email         TEXT PRIMARY KEY,
    plan          TEXT NOT NULL,
    monthly_calls BIGINT,
    noted_at      BIGINT NOT NULL
);

-- These find what one account holds.
CREATE INDEX tokens_by_holder ON tokens (holder_id);
CREATE INDEX servers_by_author ON servers (author_id);
CREATE INDEX trials_by_actor ON runs (actor, id) WHERE workspace_id = '';
