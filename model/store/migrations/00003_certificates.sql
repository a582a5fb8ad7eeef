-- +goose Up

-- A signer is one key under one name. Private keys are files in the folder keys.
CREATE TABLE signers (
    id          INTEGER PRIMARY KEY,
    key_file    TEXT NOT NULL,
    certificate BLOB NOT NULL,
    imported    INTEGER NOT NULL,
    since       INTEGER NOT NULL,
    retired_at  INTEGER
) STRICT;
CREATE UNIQUE INDEX signers_one_in_use ON signers (retired_at IS NULL) WHERE retired_at IS NULL;

-- The newest list of each signer.
CREATE TABLE revocation_lists (
    signer      INTEGER PRIMARY KEY REFERENCES signers,
    number      INTEGER NOT NULL,
    this_update INTEGER NOT NULL,
    next_update INTEGER NOT NULL,
    entries     INTEGER NOT NULL,
    der         BLOB NOT NULL
) STRICT;

-- Rows outlive what they are about, so the model's keys are not foreign keys.
CREATE TABLE certificates (
    id             INTEGER PRIMARY KEY,
    serial         TEXT NOT NULL UNIQUE,
    kind           TEXT NOT NULL,
    state          TEXT NOT NULL,
    signer         INTEGER NOT NULL REFERENCES signers,
    -- The certificate that a delegated one descends from.
    parent         INTEGER REFERENCES certificates,
    holder         TEXT NOT NULL,
    holder_key     TEXT NOT NULL,
    role           TEXT NOT NULL,
    user_key       INTEGER NOT NULL,
    role_key       INTEGER NOT NULL,
    assignment_key INTEGER NOT NULL,
    -- A hash of what the model asked for: the same for a certificate and its renewals.
    terms          BLOB NOT NULL,
    not_before     INTEGER NOT NULL,
    not_after      INTEGER NOT NULL,
    issued_at      INTEGER NOT NULL,
    -- When to look at it again: 0 if it is marked for revocation, NULL once it is revoked or expired.
    due_at         INTEGER,
    revoked_at     INTEGER,
    reason         INTEGER NOT NULL DEFAULT 0,
    cause          TEXT NOT NULL DEFAULT '',
    search         TEXT NOT NULL,
    der            BLOB NOT NULL
) STRICT;
CREATE INDEX certificates_by_user ON certificates (user_key, role_key);
CREATE INDEX certificates_by_holder ON certificates (holder_key) WHERE state = 'current';
CREATE INDEX certificates_due ON certificates (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX certificates_revoked ON certificates (not_after) WHERE state = 'revoked';
CREATE INDEX certificates_by_parent ON certificates (parent) WHERE parent IS NOT NULL;

-- How many there are of each kind in each state, so that no page has to count them.
CREATE TABLE certificate_counts (
    kind  TEXT NOT NULL,
    state TEXT NOT NULL,
    count INTEGER NOT NULL,
    PRIMARY KEY (kind, state)
) STRICT, WITHOUT ROWID;

-- Whose current certificates changed, in order. Each publisher keeps its own place in it.
CREATE TABLE holder_changes (
    seq    INTEGER PRIMARY KEY,
    kind   TEXT NOT NULL,
    holder TEXT NOT NULL
) STRICT;

CREATE TABLE issuer_state (
    only_row    INTEGER PRIMARY KEY CHECK (only_row = 1),
    -- Raised by every write to these tables, so that a process notices another's work.
    generation  INTEGER NOT NULL,
    -- The revision of the model that the certificates follow.
    revision    INTEGER NOT NULL,
    -- Hashes of the definitions that users' certificates rest on. NULL has every user looked at.
    basis       TEXT,
    -- The names of the attributes that users have stored, as a JSON list.
    attributes  TEXT NOT NULL,
    -- The last number given to a revocation list or a policy certificate.
    last_number INTEGER NOT NULL,
    listed_at   INTEGER NOT NULL,
    list_due_at INTEGER NOT NULL
) STRICT;
INSERT INTO issuer_state VALUES (1, 0, 0, NULL, '[]', 0, 0, 0);
