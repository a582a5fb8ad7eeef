-- +goose Up
-- Who may use the console and the APIs. Secrets are kept only as hashes.

CREATE TABLE accounts (
    id            INTEGER PRIMARY KEY AUTOINCREMENT,
    name          TEXT NOT NULL,
    folded_name   TEXT NOT NULL UNIQUE,
    role          TEXT NOT NULL,
    -- argon2id in PHC form. Empty if the account has no password.
    password_hash TEXT NOT NULL,
    -- Not a foreign key: removing a user must not wait on accounts, and keys are never reused.
    user_key      INTEGER,
    disabled      INTEGER NOT NULL DEFAULT 0,
    created_at    INTEGER NOT NULL,
    signed_in_at  INTEGER
) STRICT;

CREATE TABLE sign_ins (
    hash       BLOB PRIMARY KEY,
    account_id INTEGER NOT NULL REFERENCES accounts ON DELETE CASCADE,
    started_at INTEGER NOT NULL,
    seen_at    INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
CREATE INDEX sign_ins_by_account ON sign_ins (account_id);

-- A link with no account makes the first administrator.
CREATE TABLE one_time_links (
    hash       BLOB PRIMARY KEY,
    account_id INTEGER REFERENCES accounts ON DELETE CASCADE,
    expires_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

CREATE TABLE tokens (
    id          INTEGER PRIMARY KEY AUTOINCREMENT,
    name        TEXT NOT NULL,
    folded_name TEXT NOT NULL UNIQUE,
    hash        BLOB NOT NULL UNIQUE,
    scope       TEXT NOT NULL,
    -- The maker, for whom it acts. Null if it was made on the command line.
    account_id  INTEGER REFERENCES accounts ON DELETE CASCADE,
    created_at  INTEGER NOT NULL,
    expires_at  INTEGER,
    used_at     INTEGER
) STRICT;
