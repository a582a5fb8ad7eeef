-- +goose Up
-- What a help-desk account may reach. An account with no row reaches everything.

CREATE TABLE helpdesk_scopes (
    account_id INTEGER PRIMARY KEY REFERENCES accounts ON DELETE CASCADE,
    -- JSON lists of keys, or NULL for all. A key outlives its item, so a deletion only narrows.
    domains    TEXT,
    roles      TEXT
) STRICT;
