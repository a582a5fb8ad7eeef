-- +goose Up
-- Requests for a role that needs approval, or for an exception together with a role.

CREATE TABLE requests (
    id              INTEGER PRIMARY KEY AUTOINCREMENT,
    -- Keys follow renames. The names beside them are for when the items have gone.
    user_key        INTEGER NOT NULL,
    user_id         TEXT NOT NULL,
    role_key        INTEGER NOT NULL,
    role_name       TEXT NOT NULL,
    starts_at       INTEGER,
    ends_at         INTEGER,
    -- A JSON list of {key, id}: the constraints from which an exception is asked.
    exceptions      TEXT NOT NULL,
    reason          TEXT NOT NULL,

    asked_at        INTEGER NOT NULL,
    asked_by        TEXT NOT NULL,
    -- Not foreign keys: a request outlives accounts, whose ids are never reused.
    asker_account   INTEGER NOT NULL,
    -- The user behind that account at the time, or 0.
    asker_user      INTEGER NOT NULL,

    -- pending, approved, rejected, withdrawn or lapsed.
    state           TEXT NOT NULL,
    settled_at      INTEGER,
    settled_by      TEXT NOT NULL DEFAULT '',
    settler_account INTEGER NOT NULL DEFAULT 0,
    note            TEXT NOT NULL DEFAULT '',
    -- The revision of the model that gave the role, or 0.
    revision        INTEGER NOT NULL DEFAULT 0
) STRICT;
CREATE UNIQUE INDEX requests_pending ON requests (user_key, role_key) WHERE state = 'pending';
CREATE INDEX requests_by_state ON requests (state, id);
