-- +goose Up

-- With the auth_type header, the name of the header that carries the server's secret. Otherwise it is empty.
ALTER TABLE servers ADD COLUMN auth_header TEXT NOT NULL DEFAULT '';
