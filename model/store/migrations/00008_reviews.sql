-- +goose Up
-- Access reviews, and the assignments that each one covers.

CREATE TABLE reviews (
    id          INTEGER PRIMARY KEY AUTOINCREMENT,
    name        TEXT NOT NULL,
    -- JSON: the scope and the reviewers, as they were chosen.
    terms       TEXT NOT NULL,
    deadline    INTEGER NOT NULL,
    -- keep or end: what closing does with an assignment that nobody decided on.
    undecided   TEXT NOT NULL,
    opened_at   INTEGER NOT NULL,
    opened_by   TEXT NOT NULL,
    -- The revision of the model from which the assignments were taken.
    revision    INTEGER NOT NULL,
    -- Rises with each saving of decisions, so that closing can tell that it has seen them all.
    version     INTEGER NOT NULL DEFAULT 0,
    -- open, closed or cancelled.
    state       TEXT NOT NULL,
    ended_at    INTEGER,
    ended_by    TEXT NOT NULL DEFAULT '',
    note        TEXT NOT NULL DEFAULT ''
) STRICT;

CREATE TABLE review_items (
    review_id       INTEGER NOT NULL REFERENCES reviews,
    -- Counts from 1, in the order in which the items are listed.
    number          INTEGER NOT NULL,
    assignment_key  INTEGER NOT NULL,
    user_key        INTEGER NOT NULL,
    role_key        INTEGER NOT NULL,
    -- The assignment as it was when the review began.
    user_id         TEXT NOT NULL,
    user_name       TEXT NOT NULL,
    role_name       TEXT NOT NULL,
    starts_at       INTEGER,
    ends_at         INTEGER,
    schedule_key    INTEGER NOT NULL,
    schedule        TEXT NOT NULL,
    source          TEXT NOT NULL,
    reason          TEXT NOT NULL,
    searchable      TEXT NOT NULL,

    -- keep, end, or empty until somebody decides.
    verdict         TEXT NOT NULL DEFAULT '',
    note            TEXT NOT NULL DEFAULT '',
    decided_at      INTEGER,
    decided_by      TEXT NOT NULL DEFAULT '',
    decider_account INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (review_id, number)
) STRICT, WITHOUT ROWID;
CREATE INDEX review_items_by_role ON review_items (review_id, role_key, verdict, user_key, decider_account);

-- What closing signed. The certificate is kept so that the record outlives a change of key.
CREATE TABLE review_records (
    review_id   INTEGER PRIMARY KEY REFERENCES reviews,
    record      BLOB NOT NULL,
    signature   BLOB NOT NULL,
    certificate BLOB NOT NULL
) STRICT;
