-- +goose Up

-- Each of these three is JSON, with the keys of the settings file.
ALTER TABLE tokens ADD COLUMN rules TEXT NOT NULL DEFAULT '{}';
ALTER TABLE members ADD COLUMN rules TEXT NOT NULL DEFAULT '{}';
ALTER TABLE links ADD COLUMN controls TEXT NOT NULL DEFAULT '{}';

ALTER TABLE workspaces ADD COLUMN tool_search BOOLEAN NOT NULL DEFAULT FALSE;

-- The approved tools of a pinned server.
CREATE TABLE pins (
    workspace_id TEXT NOT NULL REFERENCES workspaces (id) ON DELETE CASCADE,
    -- A link's id, or a declared server's slug.
    server       TEXT NOT NULL,
    -- Null for a declared server.
    link_id      TEXT REFERENCES links (id) ON DELETE CASCADE,
    -- JSON: each tool's own name, and its definition in canonical form.
    tools        TEXT NOT NULL,
    PRIMARY KEY (workspace_id, server)
);

CREATE TABLE personal_secrets (
    id           TEXT PRIMARY KEY,
    workspace_id TEXT NOT NULL REFERENCES workspaces (id) ON DELETE CASCADE,
    name         TEXT NOT NULL,
    -- Bound to workspace_id, member_id and name.
    sealed       TEXT NOT NULL,
    created_at   BIGINT NOT NULL,
    updated_at   BIGINT NOT NULL,
    member_id    TEXT NOT NULL REFERENCES members (id) ON DELETE CASCADE,
    -- JSON: the revisions of the servers that took this key when it was set. It goes to no other.
    destinations TEXT NOT NULL,
    UNIQUE (member_id, name)
);
CREATE INDEX personal_secrets_by_workspace ON personal_secrets (workspace_id);

-- OAuth grants that Tollgate holds as a client: a person's at a server, or with no workspace a browser's session.
CREATE TABLE grants (
    id           TEXT PRIMARY KEY,
    -- Null for a session of the admin key.
    account_id   TEXT REFERENCES accounts (id),
    workspace_id TEXT REFERENCES workspaces (id) ON DELETE CASCADE,
    -- As in pins.
    server       TEXT NOT NULL,
    link_id      TEXT REFERENCES links (id) ON DELETE CASCADE,
    -- A hash of the server's URL when it was given. It goes to no other.
    destination  TEXT NOT NULL,
    -- Whether a tenant gave that URL, so that renewing may not reach inward.
    guarded      BOOLEAN NOT NULL,
    -- JSON, bound to id.
    sealed       TEXT NOT NULL,
    -- Until then one replica is renewing it.
    leased_until BIGINT,
    created_at   BIGINT NOT NULL,
    expires_at   BIGINT
);
CREATE INDEX grants_by_account ON grants (account_id, workspace_id);
CREATE INDEX grants_by_link ON grants (link_id);
