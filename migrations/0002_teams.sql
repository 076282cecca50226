-- +goose Up

CREATE TABLE api_keys (
    id         TEXT PRIMARY KEY,
    -- Null for a key that the admin key made for nobody.
    holder_id  TEXT REFERENCES accounts (id),
    name       TEXT NOT NULL,
    hash       TEXT NOT NULL UNIQUE,
    prefix     TEXT NOT NULL,
    created_at BIGINT NOT NULL
);
CREATE INDEX api_keys_by_holder ON api_keys (holder_id);

-- Slugs of deleted workspaces. JWTs and licenses name workspaces by slug, so none is given out again.
CREATE TABLE retired_slugs (
    slug TEXT PRIMARY KEY
);

CREATE TABLE members (
    id              TEXT PRIMARY KEY,
    workspace_id    TEXT NOT NULL REFERENCES workspaces (id) ON DELETE CASCADE,
    account_id      TEXT NOT NULL REFERENCES accounts (id),
    role            TEXT NOT NULL,
    -- Null once the invitation is used.
    code_hash       TEXT UNIQUE,
    code_expires_at BIGINT,
    created_at      BIGINT NOT NULL,
    joined_at       BIGINT,
    UNIQUE (workspace_id, account_id)
);
CREATE INDEX members_by_account ON members (account_id);

CREATE TABLE secrets (
    id           TEXT PRIMARY KEY,
    workspace_id TEXT NOT NULL REFERENCES workspaces (id) ON DELETE CASCADE,
    name         TEXT NOT NULL,
    -- AES-256-GCM, bound to workspace_id and name.
    sealed       TEXT NOT NULL,
    created_at   BIGINT NOT NULL,
    updated_at   BIGINT NOT NULL,
    UNIQUE (workspace_id, name)
);

-- The registry.
CREATE TABLE servers (
    id              TEXT PRIMARY KEY,
    -- Null for the admin key.
    author_id       TEXT REFERENCES accounts (id),
    author          TEXT NOT NULL,
    slug            TEXT NOT NULL,
    name            TEXT NOT NULL,
    description     TEXT NOT NULL,
    url             TEXT NOT NULL,
    -- Whether a tenant gave the URL, which then may not reach inward.
    guarded         BOOLEAN NOT NULL,
    auth_type       TEXT NOT NULL,
    auth_secret_key TEXT NOT NULL,
    visibility      TEXT NOT NULL,
    published       BOOLEAN NOT NULL,
    -- These three are JSON.
    config_schema   TEXT NOT NULL,
    tags            TEXT NOT NULL,
    tools           TEXT NOT NULL,
    -- What a search matches, in lower case: SQLite folds ASCII only.
    search_text     TEXT NOT NULL,
    created_at      BIGINT NOT NULL,
    updated_at      BIGINT NOT NULL,
    UNIQUE (author, slug)
);

-- A registry server's place in a workspace.
CREATE TABLE links (
    id                TEXT PRIMARY KEY,
    workspace_id      TEXT NOT NULL REFERENCES workspaces (id) ON DELETE CASCADE,
    server_id         TEXT NOT NULL REFERENCES servers (id) ON DELETE CASCADE,
    -- Null for an installation admin.
    added_by          TEXT REFERENCES accounts (id),
    prefix            TEXT NOT NULL,
    -- JSON.
    inject_secrets    TEXT NOT NULL,
    enabled           BOOLEAN NOT NULL,
    display_order     INTEGER NOT NULL,
    -- The fingerprint of the server's URL and auth settings that the workspace has agreed to.
    approved_revision TEXT NOT NULL,
    created_at        BIGINT NOT NULL,
    UNIQUE (workspace_id, server_id),
    UNIQUE (workspace_id, prefix)
);
CREATE INDEX links_by_server ON links (server_id);

-- It has no foreign keys, since it outlives what it tells of.
CREATE TABLE audit (
    id           TEXT PRIMARY KEY,
    at           BIGINT NOT NULL,
    actor        TEXT NOT NULL,
    actor_id     TEXT NOT NULL,
    credential   TEXT NOT NULL,
    action       TEXT NOT NULL,
    workspace_id TEXT NOT NULL,
    target_id    TEXT NOT NULL,
    detail       TEXT NOT NULL
);
CREATE INDEX audit_by_workspace ON audit (workspace_id, id);
CREATE INDEX audit_by_actor ON audit (actor_id, id);
