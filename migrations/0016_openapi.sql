-- +goose Up

-- For a REST API, the URL of its OpenAPI document. url is then its base URL, or empty for the document's own.
ALTER TABLE servers ADD COLUMN openapi TEXT NOT NULL DEFAULT '';
