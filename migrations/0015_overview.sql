-- +goose Up

-- These find one person's calls, the calls of all workspaces, and one license's history, without reading the rest.
CREATE INDEX call_totals_by_member ON call_totals (name, span_seconds, starts_at) WHERE dimension = 'member';
CREATE INDEX call_totals_by_day ON call_totals (dimension, starts_at) WHERE span_seconds = 86400 AND dimension IN ('', 'tool');
CREATE INDEX monthly_calls_by_month ON monthly_calls (month);
CREATE INDEX audit_by_target ON audit (target_id, id);
CREATE INDEX license_keys_by_redeemer ON license_keys (redeemed_by);

-- All that is left of the people who were erased: keyed hashes of their addresses, and of their ids at Stripe.
CREATE TABLE erasures (
    hash TEXT PRIMARY KEY,
    at   BIGINT NOT NULL
);

CREATE INDEX erasures_by_time ON erasures (at);
