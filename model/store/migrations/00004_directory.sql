-- +goose Up

-- The directory chosen on the settings page. No row means none.
CREATE TABLE directory_settings (
    id                    INTEGER PRIMARY KEY CHECK (id = 1),
    url                   TEXT NOT NULL,
    start_tls             INTEGER NOT NULL CHECK (start_tls IN (0, 1)),
    ca                    TEXT NOT NULL,
    bind_dn               TEXT NOT NULL,
    password              TEXT NOT NULL,
    base_dn               TEXT NOT NULL,
    certificate_attribute TEXT NOT NULL,
    revocation_attribute  TEXT NOT NULL
) STRICT;

-- Each directory that has been published to. A command may publish to one
-- while a server keeps another current, so each has a queue of its own.
CREATE TABLE directories (
    id          INTEGER PRIMARY KEY,
    identity    TEXT NOT NULL UNIQUE,       -- address, attribute names and base
    last_change INTEGER NOT NULL DEFAULT 0, -- the issuer's changes are queued up to here
    revision    INTEGER NOT NULL,           -- and the model's up to here
    last_turn   INTEGER NOT NULL DEFAULT 0,
    list_number INTEGER NOT NULL DEFAULT 0, -- of the newest revocation list written there
    reached_at  INTEGER,
    trouble     TEXT NOT NULL DEFAULT '',   -- why it cannot be reached now
    trouble_at  INTEGER                     -- and since when
) STRICT;

-- Entries to bring up to date. A row says only which: what the entry should
-- hold is looked up at the time of writing, so that any write can be repeated.
CREATE TABLE directory_queue (
    directory INTEGER NOT NULL REFERENCES directories (id) ON DELETE CASCADE,
    dn_key    TEXT NOT NULL,
    dn        TEXT NOT NULL,
    is_role   INTEGER NOT NULL CHECK (is_role IN (0, 1)),
    turn      INTEGER NOT NULL,           -- grows each time the entry is queued again
    queued_at INTEGER NOT NULL,
    due_at    INTEGER,                    -- 0: at once; NULL: trying again cannot help
    attempts  INTEGER NOT NULL DEFAULT 0,
    problem   TEXT NOT NULL DEFAULT '',
    PRIMARY KEY (directory, dn_key)
) STRICT, WITHOUT ROWID;

CREATE INDEX directory_queue_due ON directory_queue (directory, due_at, turn DESC);
CREATE INDEX directory_queue_roles ON directory_queue (directory, due_at) WHERE is_role;
CREATE INDEX directory_queue_failed ON directory_queue (directory, due_at) WHERE problem <> '';
