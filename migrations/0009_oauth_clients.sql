-- +goose Up

-- The clients that Tollgate has registered for itself at issuers.
CREATE TABLE oauth_clients (
    -- A hash of the issuer's endpoints, and of what was registered there.
    id         TEXT PRIMARY KEY,
    -- Who first connected with it to a server that a tenant gave. Null for an issuer that an administrator named.
    account_id TEXT REFERENCES accounts (id),
    -- JSON, bound to id.
    sealed     TEXT NOT NULL,
    -- When a sign-in last began with it, give or take a day.
    used_at    BIGINT NOT NULL
);
CREATE INDEX oauth_clients_by_account ON oauth_clients (account_id);

-- Where the secret of a server's configured client may go.
CREATE TABLE client_bindings (
    -- These three are as in pins.
    workspace_id TEXT NOT NULL REFERENCES workspaces (id) ON DELETE CASCADE,
    server       TEXT NOT NULL,
    link_id      TEXT REFERENCES links (id) ON DELETE CASCADE,
    client_id    TEXT NOT NULL,
    -- A hash of the token endpoint with which the client was first used.
    destination  TEXT NOT NULL,
    PRIMARY KEY (workspace_id, server)
);
CREATE INDEX client_bindings_by_link ON client_bindings (link_id);
