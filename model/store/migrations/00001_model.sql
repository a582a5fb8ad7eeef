-- +goose Up
-- Times are Unix seconds. Keys come from model_state.last_key, one sequence for all items.

CREATE TABLE model_state (
    only_row INTEGER PRIMARY KEY CHECK (only_row = 1),
    revision INTEGER NOT NULL,
    last_key INTEGER NOT NULL
) STRICT;
INSERT INTO model_state VALUES (1, 0, 0);

-- Definitions are few and always read whole, so each is one JSON document with
-- the keys of the model file.
CREATE TABLE definitions (
    key      INTEGER PRIMARY KEY,
    kind     TEXT NOT NULL,
    name     TEXT NOT NULL,
    body     TEXT NOT NULL CHECK (json_valid(body)),
    revision INTEGER NOT NULL
) STRICT;

-- What those documents name, so that SQLite itself refuses a dangling reference.
CREATE TABLE definition_references (
    source INTEGER NOT NULL REFERENCES definitions ON DELETE CASCADE,
    target INTEGER NOT NULL REFERENCES definitions DEFERRABLE INITIALLY DEFERRED,
    PRIMARY KEY (source, target)
) STRICT, WITHOUT ROWID;
CREATE INDEX definition_references_by_target ON definition_references (target);

CREATE TABLE users (
    key        INTEGER PRIMARY KEY,
    id         TEXT NOT NULL,
    folded_id  TEXT UNIQUE,
    dn         TEXT NOT NULL,
    name       TEXT NOT NULL,
    email      TEXT NOT NULL,
    disabled   INTEGER NOT NULL,
    attributes TEXT,
    -- Name, id and e-mail without case or accents: what lists are searched and sorted by.
    search     TEXT NOT NULL,
    revision   INTEGER NOT NULL
) STRICT;
CREATE INDEX users_by_search ON users (search);

CREATE TABLE assignments (
    key          INTEGER PRIMARY KEY,
    id           TEXT NOT NULL,
    user_key     INTEGER NOT NULL REFERENCES users DEFERRABLE INITIALLY DEFERRED,
    role_key     INTEGER NOT NULL REFERENCES definitions DEFERRABLE INITIALLY DEFERRED,
    valid_from   INTEGER,
    valid_until  INTEGER,
    schedule_key INTEGER REFERENCES definitions DEFERRABLE INITIALLY DEFERRED,
    reason       TEXT NOT NULL,
    source       TEXT NOT NULL,
    revision     INTEGER NOT NULL
) STRICT;
CREATE INDEX assignments_by_user ON assignments (user_key);
CREATE INDEX assignments_by_role ON assignments (role_key, user_key);
CREATE INDEX assignments_by_schedule ON assignments (schedule_key) WHERE schedule_key IS NOT NULL;
CREATE INDEX assignments_by_end ON assignments (valid_until) WHERE valid_until IS NOT NULL;

CREATE TABLE audit (
    id       INTEGER PRIMARY KEY,
    at       INTEGER NOT NULL,
    actor    TEXT NOT NULL,
    action   TEXT NOT NULL,
    reason   TEXT NOT NULL,
    summary  TEXT NOT NULL,
    -- Set on the entry that made a revision of the model.
    revision INTEGER UNIQUE,
    -- SHA-256 over the previous entry's hash, this entry and its items.
    hash     BLOB NOT NULL
) STRICT;

-- Keys here are not foreign keys: the trail outlives what it speaks of.
CREATE TABLE audit_items (
    entry    INTEGER NOT NULL REFERENCES audit,
    position INTEGER NOT NULL,
    kind     TEXT NOT NULL,
    key      INTEGER NOT NULL,
    label    TEXT NOT NULL,
    user_key INTEGER,
    role_key INTEGER,
    before   TEXT,
    after    TEXT,
    PRIMARY KEY (entry, position)
) STRICT;
CREATE INDEX audit_items_by_key ON audit_items (key);
CREATE INDEX audit_items_by_user ON audit_items (user_key) WHERE user_key IS NOT NULL;
CREATE INDEX audit_items_by_role ON audit_items (role_key) WHERE role_key IS NOT NULL;
