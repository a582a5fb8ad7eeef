-- +goose Up
-- Accounts that a directory or an OpenID provider vouches for, and one-time codes for the others.

-- local, ldap or oidc.
ALTER TABLE accounts ADD COLUMN method TEXT NOT NULL DEFAULT 'local';
-- What the directory or provider knows the person by for life. Null for a local account.
ALTER TABLE accounts ADD COLUMN outside_id TEXT;
-- The mapped groups that it was in at its last sign-in, as a JSON list.
ALTER TABLE accounts ADD COLUMN outside_groups TEXT NOT NULL DEFAULT '[]';
-- Set while no group is known to give the account its role.
ALTER TABLE accounts ADD COLUMN lapsed INTEGER NOT NULL DEFAULT 0;
CREATE UNIQUE INDEX accounts_by_outside_id ON accounts (method, outside_id);

-- The TOTP key in base 32, or empty, and the last time step whose code was used.
ALTER TABLE accounts ADD COLUMN totp_key TEXT NOT NULL DEFAULT '';
ALTER TABLE accounts ADD COLUMN totp_step INTEGER NOT NULL DEFAULT 0;

CREATE TABLE recovery_codes (
    account_id INTEGER NOT NULL REFERENCES accounts ON DELETE CASCADE,
    hash       BLOB NOT NULL,
    PRIMARY KEY (account_id, hash)
) STRICT, WITHOUT ROWID;

-- What was saved in the console. The secret has to be sent on, so it cannot be a hash.
CREATE TABLE sign_in_methods (
    method   TEXT PRIMARY KEY,
    settings TEXT NOT NULL,
    secret   TEXT NOT NULL
) STRICT;
