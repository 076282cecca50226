-- +goose Up

-- One known text under the master key, so that a replica with another key is noticed before it seals anything.
CREATE TABLE key_check (
    id     TEXT PRIMARY KEY,
    sealed TEXT NOT NULL
);

-- The tables below are used on Postgres only, and what they hold matters for a minute at most.

-- The part of a caller's rate limit that one replica has taken.
CREATE TABLE rate_shares (
    id           TEXT PRIMARY KEY,
    caller       TEXT NOT NULL,
    permits      BIGINT NOT NULL,
    counts_until BIGINT NOT NULL
);
CREATE INDEX rate_shares_by_caller ON rate_shares (caller);

-- Messages on their way from one replica to another.
CREATE TABLE mail (
    recipient TEXT NOT NULL,
    -- Sorts one sender's messages in the order that they were sent.
    id        TEXT NOT NULL,
    letter    TEXT NOT NULL,
    PRIMARY KEY (recipient, id)
);
