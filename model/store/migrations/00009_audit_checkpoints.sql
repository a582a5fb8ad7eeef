-- +goose Up
-- Signed checkpoints of the audit trail, and which revisions undid which.

CREATE TABLE audit_signers (
    id          INTEGER PRIMARY KEY,
    certificate BLOB NOT NULL UNIQUE
) STRICT;

CREATE TABLE audit_checkpoints (
    number    INTEGER PRIMARY KEY,
    -- What was signed. It names the entries, the last one's hash and the checkpoint before.
    text      TEXT NOT NULL,
    signature BLOB NOT NULL,
    signer    INTEGER NOT NULL REFERENCES audit_signers,
    -- The start of each entry's hash, which tells the first altered one in a chain that was recomputed.
    marks     BLOB NOT NULL
) STRICT;

-- A trail that is no longer than this is from before checkpoints, and may lack one.
CREATE TABLE audit_before_checkpoints (entries INTEGER NOT NULL) STRICT;
INSERT INTO audit_before_checkpoints SELECT ifnull(max(id), 0) FROM audit;

CREATE TABLE audit_undos (
    revision INTEGER PRIMARY KEY,
    undone   INTEGER NOT NULL CHECK (undone < revision)
) STRICT;

CREATE INDEX audit_by_action ON audit (action);
CREATE INDEX audit_items_by_label ON audit_items (label COLLATE NOCASE) WHERE kind <> 'assignments';
