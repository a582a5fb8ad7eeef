package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/internal/checkpoint"
	"github.com/rolewright/rolewright/model/store"
)

type auditCheckpointCommand struct {
	AcceptBreak string `help:"Go on signing a trail that has parted from its checkpoints, as after a restore. The reason goes into the trail." placeholder:"REASON"`
}

func (c *auditCheckpointCommand) Run(a *app) error {
	a.leaveUnsigned = true
	if _, err := a.openExistingStore(); err != nil {
		return err
	}
	issuer, err := a.openIssuer()
	if err != nil {
		return err
	}
	key, err := issuer.StatementKey(a.ctx)
	if err != nil {
		return err
	}
	var made *checkpoint.Checkpoint
	if reason := strings.TrimSpace(c.AcceptBreak); reason != "" {
		made, err = checkpoint.Resume(a.ctx, a.store, key, a.now(), a.actor(), reason)
	} else {
		made, err = checkpoint.Sign(a.ctx, a.store, key, a.now())
	}
	if err != nil {
		return err
	} else if made == nil {
		return errors.New("the audit trail is empty")
	}
	_, err = a.stdout.Write(made.File())
	return err
}

// trailState is what tells whether a command has left something to sign.
type trailState struct {
	lastEntry int64
	hasKey    bool
}

func trailStateOf(ctx context.Context, st *store.Store) (trailState, error) {
	last, err := store.LastEntry(ctx, st.DB())
	return trailState{last, acissue.HoldsAnyKey(st.Dir())}, err
}

// signTrail ends a command that wrote to the trail. The deed is done by then, so a failure is only a warning.
func (a *app) signTrail() {
	if a.leaveUnsigned {
		return
	}
	if err := a.signNewEntries(context.WithoutCancel(a.ctx)); err != nil && !errors.Is(err, acissue.ErrNoKey) {
		fmt.Fprintln(a.stderr, "warning: no checkpoint was made:", err)
	}
}

func (a *app) signNewEntries(ctx context.Context) error {
	if state, err := trailStateOf(ctx, a.store); err != nil || state == a.trailAtStart {
		return err
	}
	key, err := acissue.StoredStatementKey(ctx, a.store)
	// The first key waits for the first change, which may well give the authority its name.
	if errors.Is(err, acissue.ErrNoKey) && a.door != nil && a.door.Snapshot().Revision() > 1 {
		var issuer *acissue.Issuer
		if issuer, err = a.openIssuer(); err == nil {
			key, err = issuer.StatementKey(ctx)
		}
	}
	if err == nil {
		_, err = checkpoint.Sign(ctx, a.store, key, a.now())
	}
	return err
}
