-- +goose Up
-- Changes that are put together before they are made. Nothing here is part of the model.

CREATE TABLE drafts (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    name       TEXT NOT NULL,
    created_by TEXT NOT NULL,
    created_at INTEGER NOT NULL,
    changed_at INTEGER NOT NULL,
    -- Counts the changes to its steps.
    version    INTEGER NOT NULL DEFAULT 1,
    -- How many of the draft's own keys its steps have used.
    keys_used  INTEGER NOT NULL DEFAULT 0
) STRICT;

-- A step stands on its own, so that any other can be removed.
CREATE TABLE draft_steps (
    id              INTEGER PRIMARY KEY AUTOINCREMENT,
    draft_id        INTEGER NOT NULL REFERENCES drafts ON DELETE CASCADE,
    actor           TEXT NOT NULL,
    at              INTEGER NOT NULL,
    reason          TEXT NOT NULL,
    summary         TEXT NOT NULL,
    adopt_authority INTEGER NOT NULL,
    -- The model's revision when it was made, and the draft's keys_used.
    revision        INTEGER NOT NULL,
    keys_before     INTEGER NOT NULL,
    -- JSON lists of items: those that the earlier steps had changed in that revision, and those that this one does.
    earlier         TEXT NOT NULL,
    items           TEXT NOT NULL
) STRICT;
CREATE INDEX draft_steps_by_draft ON draft_steps (draft_id);

-- The draft that an account's modelling pages show and change.
CREATE TABLE draft_workers (
    account_id INTEGER PRIMARY KEY REFERENCES accounts ON DELETE CASCADE,
    draft_id   INTEGER NOT NULL REFERENCES drafts ON DELETE CASCADE
) STRICT;
CREATE INDEX draft_workers_by_draft ON draft_workers (draft_id);
