package checkpoint

import (
	"context"
	"log/slog"
	"time"

	"github.com/rolewright/rolewright/acissue"
	"github.com/rolewright/rolewright/rbac/admin"
)

// interval is the longest that a running server leaves an entry unsigned.
const interval = time.Minute

// Run signs the trail at once, then every minute, and a last time when ctx ends.
// It logs each new checkpoint, so a log that is kept elsewhere is a witness too.
func Run(ctx context.Context, issuer *acissue.Issuer, door *admin.Door, logger *slog.Logger) {
	var logged int64
	var failure string
	sign := func(ctx context.Context) {
		var c *Checkpoint
		key, err := issuer.StatementKey(ctx)
		if err == nil {
			c, err = Sign(ctx, door.Store(), key, door.Now())
		}
		switch {
		case err != nil && ctx.Err() == nil && err.Error() != failure:
			failure = err.Error()
			logger.Error("no checkpoint of the audit trail could be made", "error", err)
		case err == nil && c != nil && c.Number != logged:
			logged, failure = c.Number, ""
			logger.Info("audit checkpoint", "number", c.Number, "entry", c.Last, "hash", c.Hash)
		}
	}
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for ctx.Err() == nil {
		sign(ctx)
		select {
		case <-ticker.C:
		case <-ctx.Done():
		}
	}
	sign(context.WithoutCancel(ctx))
}
