package directory

import (
	"context"
	"errors"
)

// Sync compares every entry with the directory, once, and returns how many it
// changed. Entries that fail do not stop the others, and are left for Status
// and Entries to report; an error means that the directory cannot be used at all.
func (p *Publisher) Sync(ctx context.Context) (changed int, err error) {
	t, err := p.requireTarget(ctx)
	if err != nil {
		return 0, err
	}
	w, err := p.newWorker(ctx, t)
	if err != nil {
		return 0, err
	}
	defer w.disconnect()
	w.written = map[string]bool{}
	err = w.sync(ctx)
	return len(w.written), err
}

func (w *worker) sync(ctx context.Context) error {
	if err := w.connect(ctx); err != nil {
		return err
	}
	if err := errors.Join(w.queue.noteTrouble(ctx, ""), w.queue.rewind(ctx)); err != nil {
		return err
	}
	// With the clock held still, no entry is tried twice.
	for start := w.door.Now(); ; {
		busy, err := w.round(ctx, start)
		if err != nil {
			return err
		}
		if !busy {
			if begun, err := w.queue.reclaim(ctx); err != nil || begun == 0 {
				return err
			}
		}
	}
}
