-- +goose Up

CREATE TABLE licenses (
    id            TEXT PRIMARY KEY,
    email         TEXT UNIQUE,
    domain        TEXT UNIQUE,
    seats         BIGINT NOT NULL,
    plan          TEXT NOT NULL,
    expires_at    BIGINT,
    monthly_calls BIGINT,
    -- A JSON list of slugs. Null opens all workspaces.
    workspaces    TEXT,
    note          TEXT NOT NULL,
    suspended     BOOLEAN NOT NULL,
    -- The first sub that used a person's license, or empty.
    subject       TEXT NOT NULL,
    created_at    BIGINT NOT NULL,
    updated_at    BIGINT NOT NULL,
    CHECK ((email IS NULL) <> (domain IS NULL))
);

CREATE TABLE seats (
    id         TEXT PRIMARY KEY,
    license_id TEXT NOT NULL REFERENCES licenses (id) ON DELETE CASCADE,
    email      TEXT NOT NULL UNIQUE,
    subject    TEXT NOT NULL,
    created_at BIGINT NOT NULL
);
CREATE INDEX seats_by_license ON seats (license_id, id);

-- Each person's latest refusal.
CREATE TABLE refusals (
    email    TEXT PRIMARY KEY,
    domain   TEXT NOT NULL,
    reason   TEXT NOT NULL,
    resource TEXT NOT NULL,
    times    BIGINT NOT NULL,
    at       BIGINT NOT NULL
);
CREATE INDEX refusals_by_time ON refusals (at);
