-- +goose Up

-- A row of licenses holds the terms that are in force. These say which kind of source they come from, and why they
-- end when they do.
ALTER TABLE licenses ADD COLUMN origin TEXT NOT NULL DEFAULT 'grant';
ALTER TABLE licenses ADD COLUMN why TEXT NOT NULL DEFAULT '';
-- Set if the license has rows in license_sources. Otherwise its own row is its only source.
ALTER TABLE licenses ADD COLUMN sourced BOOLEAN NOT NULL DEFAULT FALSE;
-- When the license next needs a look: a week before its end, and then at its end.
ALTER TABLE licenses ADD COLUMN review_at BIGINT;

UPDATE licenses SET origin = 'import'
WHERE id IN (SELECT target_id FROM audit WHERE action = 'license.import.row')
AND id NOT IN (SELECT target_id FROM audit WHERE action IN ('license.grant', 'license.update'));
UPDATE licenses SET review_at = expires_at - 604800000 WHERE expires_at IS NOT NULL;
CREATE INDEX licenses_by_review ON licenses (review_at) WHERE review_at IS NOT NULL;

CREATE TABLE license_sources (
    license_id    TEXT NOT NULL REFERENCES licenses (id) ON DELETE CASCADE,
    kind          TEXT NOT NULL,
    -- The id of the purchase or the key, or empty.
    ref           TEXT NOT NULL,
    plan          TEXT NOT NULL,
    monthly_calls BIGINT,
    workspaces    TEXT,
    ends_at       BIGINT,
    -- For a license key, the days from which ends_at is worked out. Otherwise 0.
    days          BIGINT NOT NULL,
    renews        BOOLEAN NOT NULL,
    why           TEXT NOT NULL,
    -- The number of a bought seat within its purchase, from 1. It is 0 once the seat is taken back.
    slot          BIGINT NOT NULL,
    -- Ids sort by time.
    id            TEXT NOT NULL,
    created_at    BIGINT NOT NULL,
    PRIMARY KEY (license_id, kind, ref)
);
CREATE INDEX license_sources_by_ref ON license_sources (ref);

-- When an administrator last revoked an address's license.
CREATE TABLE revocations (
    email TEXT PRIMARY KEY,
    at    BIGINT NOT NULL
);

-- The purchases that give an address nothing: those from before a revocation, and those whose seat it has given up.
CREATE TABLE revoked_purchases (
    email       TEXT NOT NULL,
    purchase_id TEXT NOT NULL,
    PRIMARY KEY (email, purchase_id)
);

-- The key under which addresses are hashed. It is sealed, so that it outlives a rotation of the master key.
CREATE TABLE hash_keys (
    id     TEXT PRIMARY KEY,
    sealed TEXT NOT NULL
);

-- The hashes of the addresses that have had their trial.
CREATE TABLE trials (hash TEXT PRIMARY KEY);

CREATE TABLE license_keys (
    id          TEXT PRIMARY KEY,
    hash        TEXT NOT NULL UNIQUE,
    prefix      TEXT NOT NULL,
    plan        TEXT NOT NULL,
    -- 0 is for ever.
    days        BIGINT NOT NULL,
    note        TEXT NOT NULL,
    created_at  BIGINT NOT NULL,
    redeemed_by TEXT NOT NULL,
    redeemed_at BIGINT,
    revoked_at  BIGINT
);

-- What is read from Stripe as one: a customer, or a checkout that made none. A charge is here only until its buyer
-- is known.
CREATE TABLE buyers (
    id       TEXT PRIMARY KEY,
    kind     TEXT NOT NULL,
    -- Whom its purchases go to. It is set once, and then only by an administrator.
    email    TEXT NOT NULL,
    gone     BOOLEAN NOT NULL,
    -- Grows with each hint, and each read that begins. The next two are those of the latest hint, and of the latest
    -- read that was stored.
    version  BIGINT NOT NULL,
    hinted   BIGINT NOT NULL,
    applied  BIGINT NOT NULL,
    -- A hash of what that read found, which a sweep compares with what it finds.
    seen     TEXT NOT NULL,
    -- When to read next, or null. Those that someone waits for are urgent, and come before a sweep's.
    due_at   BIGINT,
    urgent   BOOLEAN NOT NULL,
    failures BIGINT NOT NULL
);
CREATE INDEX buyers_by_email ON buyers (email);
CREATE INDEX buyers_by_due ON buyers (due_at) WHERE due_at IS NOT NULL;

-- Subscriptions and one-time payments, by Stripe's ids.
CREATE TABLE purchases (
    id           TEXT PRIMARY KEY,
    buyer_id     TEXT NOT NULL REFERENCES buyers (id) ON DELETE CASCADE,
    subscription BOOLEAN NOT NULL,
    price        TEXT NOT NULL,
    -- Empty if the price is no plan's.
    plan         TEXT NOT NULL,
    -- How long a one-time payment lasts. 0 is for ever.
    days         BIGINT NOT NULL,
    quantity     BIGINT NOT NULL,
    state        TEXT NOT NULL,
    started_at   BIGINT NOT NULL,
    ends_at      BIGINT,
    renews       BOOLEAN NOT NULL,
    -- Set while Stripe may still bill for it.
    charging     BOOLEAN NOT NULL,
    why          TEXT NOT NULL
);
CREATE INDEX purchases_by_buyer ON purchases (buyer_id);

-- Work that one replica does for all.
CREATE TABLE chores (
    name     TEXT PRIMARY KEY,
    due_at   BIGINT,
    failures BIGINT NOT NULL,
    -- What the chore wants to remember.
    memo     TEXT NOT NULL
);

-- The mails and webhooks that are not delivered yet.
CREATE TABLE outbox (
    id         TEXT PRIMARY KEY,
    channel    TEXT NOT NULL,
    -- An email, or the origin of a webhook's URL. The rest of that URL may be a secret, so endpoint is its hash.
    recipient  TEXT NOT NULL,
    endpoint   TEXT NOT NULL,
    -- A mail's subject, or an event's type.
    subject    TEXT NOT NULL,
    body       TEXT NOT NULL,
    attempts   BIGINT NOT NULL,
    -- Null once it has been given up.
    due_at     BIGINT,
    error      TEXT NOT NULL,
    created_at BIGINT NOT NULL
);
CREATE INDEX outbox_by_due ON outbox (endpoint, due_at);

-- The hashes of the things that have been told, and are to be told only once.
CREATE TABLE notices (
    hash       TEXT PRIMARY KEY,
    created_at BIGINT NOT NULL
);
