-- +goose Up

-- Functions and skills are entries of the registry, so they are shared, linked and approved as servers are.
ALTER TABLE servers ADD COLUMN kind TEXT NOT NULL DEFAULT 'proxy';
-- A hash of the code or steps that are live, or empty.
ALTER TABLE servers ADD COLUMN fingerprint TEXT NOT NULL DEFAULT '';

CREATE TABLE programs (
    id          TEXT PRIMARY KEY REFERENCES servers (id) ON DELETE CASCADE,
    -- Both are JSON. The live one is {} until the first deploy.
    draft       TEXT NOT NULL,
    live        TEXT NOT NULL,
    version     BIGINT NOT NULL,
    deployed_at BIGINT
);

-- The latest runs of each function and skill. They are written after the fact, so there are no foreign keys.
CREATE TABLE runs (
    id           TEXT PRIMARY KEY,
    server_id    TEXT NOT NULL,
    -- Empty for an author's own trial.
    workspace_id TEXT NOT NULL,
    actor        TEXT NOT NULL,
    source       TEXT NOT NULL,
    at           BIGINT NOT NULL,
    micros       BIGINT NOT NULL,
    error        TEXT NOT NULL,
    -- Both are JSON lists.
    logs         TEXT NOT NULL,
    steps        TEXT NOT NULL
);
CREATE INDEX runs_by_server ON runs (server_id, workspace_id, id);

CREATE TABLE triggers (
    id         TEXT PRIMARY KEY,
    link_id    TEXT NOT NULL REFERENCES links (id) ON DELETE CASCADE,
    -- Null for the admin key.
    set_by     TEXT REFERENCES accounts (id),
    -- Both are empty for a webhook.
    cron       TEXT NOT NULL,
    timezone   TEXT NOT NULL,
    input      TEXT NOT NULL,
    -- A webhook's secret, bound to id.
    sealed     TEXT NOT NULL,
    next_at    BIGINT,
    created_at BIGINT NOT NULL
);
CREATE INDEX triggers_by_link ON triggers (link_id);
CREATE INDEX triggers_by_time ON triggers (next_at);

-- The webhook ids that have fired, so that a delivery that is sent again does not run again.
CREATE TABLE deliveries (
    trigger_id TEXT NOT NULL REFERENCES triggers (id) ON DELETE CASCADE,
    webhook_id TEXT NOT NULL,
    at         BIGINT NOT NULL,
    PRIMARY KEY (trigger_id, webhook_id)
);
