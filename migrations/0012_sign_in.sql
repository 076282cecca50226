-- +goose Up

-- These tables are the built-in issuer's. A registration, and a sign-in that is under way, are stored nowhere.

-- The keys that sign access tokens. The newest is in use.
CREATE TABLE signing_keys (
    id         TEXT PRIMARY KEY,
    sealed     TEXT NOT NULL,
    created_at BIGINT NOT NULL
);

-- Who a person is at a provider.
CREATE TABLE identities (
    -- The provider's URL.
    provider   TEXT NOT NULL,
    subject    TEXT NOT NULL,
    account_id TEXT NOT NULL REFERENCES accounts (id) ON DELETE CASCADE,
    -- Set if a mailed code proved the address, and not the provider's word.
    mailed     BOOLEAN NOT NULL,
    PRIMARY KEY (provider, subject),
    UNIQUE (account_id, provider)
);

-- The browsers in which people have proved who they are.
CREATE TABLE proofs (
    -- The hash of the cookie.
    id         TEXT PRIMARY KEY,
    account_id TEXT NOT NULL REFERENCES accounts (id) ON DELETE CASCADE,
    -- Set if an API key was the proof.
    key_id     TEXT REFERENCES api_keys (id) ON DELETE CASCADE,
    -- key, email, or provider: and a name.
    way        TEXT NOT NULL,
    proved_at  BIGINT NOT NULL
);
CREATE INDEX proofs_by_account ON proofs (account_id, proved_at);
CREATE INDEX proofs_by_key ON proofs (key_id) WHERE key_id IS NOT NULL;

-- What people have answered when a client asked for access. Every token that a client gets rests on one row.
CREATE TABLE consents (
    id           TEXT PRIMARY KEY,
    -- Names the authorization request, which gets one answer.
    request_id   TEXT NOT NULL UNIQUE,
    account_id   TEXT NOT NULL REFERENCES accounts (id) ON DELETE CASCADE,
    key_id       TEXT REFERENCES api_keys (id) ON DELETE CASCADE,
    way          TEXT NOT NULL,
    proved_at    BIGINT NOT NULL,
    -- The hash of the client's id, which can be long.
    client_hash  TEXT NOT NULL,
    client_name  TEXT NOT NULL,
    -- The client's metadata document as it was then, or empty.
    document     TEXT NOT NULL,
    redirect_uri TEXT NOT NULL,
    -- A path under the public URL.
    resource     TEXT NOT NULL,
    scope        TEXT NOT NULL,
    challenge    TEXT NOT NULL,
    -- Null if the person has denied the request.
    code_hash    TEXT UNIQUE,
    -- The hash of the secret that all its refresh tokens share. Null until the code is redeemed.
    family_hash  TEXT UNIQUE,
    -- With that secret and a generation, it gives a refresh token.
    seed         TEXT NOT NULL,
    generation   BIGINT NOT NULL,
    created_at   BIGINT NOT NULL,
    renewed_at   BIGINT NOT NULL
);
CREATE INDEX consents_by_account ON consents (account_id, renewed_at);
CREATE INDEX consents_by_client ON consents (client_hash, id);
CREATE INDEX consents_by_key ON consents (key_id) WHERE key_id IS NOT NULL;

-- The JWTs with which clients have got tokens, until they expire.
CREATE TABLE spent_assertions (
    hash       TEXT PRIMARY KEY,
    expires_at BIGINT NOT NULL
);

-- The sign-in codes of the last day. They stay when they are spent, since the limits count them.
CREATE TABLE mailed_codes (
    id             TEXT PRIMARY KEY,
    email          TEXT NOT NULL,
    -- Hashes of the browser's cookie, and of the network address, from which it was asked for.
    browser        TEXT NOT NULL,
    network        TEXT NOT NULL,
    -- The limit that it counts against.
    pool           TEXT NOT NULL,
    -- Keyed hashes of the six digits, which is empty until they are delivered, and of the long code.
    short_hash     TEXT NOT NULL,
    long_hash      TEXT NOT NULL,
    -- Wrong guesses from that browser, and from others.
    guesses        INTEGER NOT NULL,
    others_guesses INTEGER NOT NULL,
    spent          BOOLEAN NOT NULL,
    created_at     BIGINT NOT NULL
);
CREATE INDEX mailed_codes_by_email ON mailed_codes (email, created_at);
CREATE INDEX mailed_codes_by_pool ON mailed_codes (pool, created_at);
