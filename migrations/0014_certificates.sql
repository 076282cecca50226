-- +goose Up

-- The private key of the account at a certificate authority. The id is the URL of the authority's directory.
CREATE TABLE acme_accounts (
    id     TEXT PRIMARY KEY,
    sealed TEXT NOT NULL
);

-- The latest certificate for a host from a directory. The id names both.
CREATE TABLE certificates (
    id       TEXT PRIMARY KEY,
    -- In PEM, the leaf first.
    chain    TEXT NOT NULL,
    -- Its private key.
    sealed   TEXT NOT NULL,
    renew_at BIGINT NOT NULL
);

-- The work of getting the certificate with the same id, which one replica does for all.
CREATE TABLE certificate_orders (
    id                TEXT PRIMARY KEY,
    -- When the authority is next to be asked. Null means at once.
    due_at            BIGINT,
    -- The attempts that have failed in a row, and why the last one did.
    failures          BIGINT NOT NULL,
    error             TEXT NOT NULL,
    -- The attempt that is running, or empty. Another may take its place after held_until.
    holder            TEXT NOT NULL,
    held_until        BIGINT,
    -- The answer to that attempt's open challenge, or empty. Whoever asks may have it, so it is not sealed.
    key_authorization TEXT NOT NULL
);
