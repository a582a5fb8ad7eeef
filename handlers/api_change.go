package handlers

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac"
	"github.com/rolewright/rolewright/rbac/admin"
	"github.com/rolewright/rolewright/rbac/impact"
)

// maxListedChanges bounds the list in the answer to a write; the counts are whole.
const maxListedChanges = 1000

// writeQuery is part of the query of every route that changes the model.
type writeQuery struct {
	DryRun    bool   `json:"dry_run" doc:"Check the change and answer with what it would do, but change nothing."`
	Reason    string `json:"reason" doc:"Why, for the audit trail."`
	Base      int64  `json:"base" min:"1" doc:"The revision that a dry run answered with. If the model has moved on, the change is a conflict."`
	Previewed string `json:"previewed" doc:"The digest that a dry run answered with. If the impact is no longer the same, the change is a conflict."`
}

// apiItem is an item with the keys of the model file, after its key and revision.
type apiItem struct{ item model.Item }

func apiItemOf[T model.Item](item T) apiItem { return apiItem{item} }

// MarshalJSON implements json.Marshaler.
func (i apiItem) MarshalJSON() ([]byte, error) {
	fields, err := json.Marshal(i.item)
	if err != nil || i.item == nil {
		return fields, err
	}
	if fields = fields[1:]; len(fields) > 1 {
		fields = append([]byte{','}, fields...)
	}
	return fmt.Appendf(nil, `{"key":%d,"revision":%d%s`, i.item.Stored().Key, i.item.Stored().Revision, fields), nil
}

// changeAnswer is what a write did, or would do.
type changeAnswer struct {
	DryRun   bool            `json:"dry_run"`
	Revision int64           `json:"revision" doc:"The model's revision, now that the request is done."`
	Summary  string          `json:"summary"`
	Counts   changeCounts    `json:"counts"`
	Changes  []apiDiff       `json:"changes" doc:"The first 1000."`
	Warnings []problemDetail `json:"warnings"`
	foreseen
}

// foreseen is what only a dry run answers with.
type foreseen struct {
	Impact *impact.Report `json:"impact,omitempty" doc:"For a dry run: who gains and loses what, and the violations, expectations and certificates that change."`
	Digest string         `json:"digest,omitempty" doc:"For a dry run: the same for the same impact. Send it as previewed."`
}

type changeCounts struct {
	Added   int `json:"added"`
	Changed int `json:"changed"`
	Removed int `json:"removed"`
}

// apiDiff is what a change does to one item.
type apiDiff struct {
	Change string     `json:"change" enum:"added,changed,removed"`
	Kind   model.Kind `json:"kind"`
	Item   string     `json:"item" doc:"What the item is called."`
	Fields []string   `json:"fields,omitempty" doc:"The fields that differ."`
	Before apiItem    `json:"before,omitzero"`
	After  apiItem    `json:"after,omitzero"`
}

func apiDiffOf(diff model.Diff) apiDiff {
	shown := apiDiff{Change: diff.Verb(), Kind: diff.Item().Kind(), Item: diff.Label, Before: apiItem{diff.Before}, After: apiItem{diff.After}}
	if diff.Before != nil && diff.After != nil {
		shown.Fields = model.ChangedFields(diff.Before, diff.After)
	}
	return shown
}

// write commits a change of the caller's, or only plans it for a dry run.
func (s *server) write(r *http.Request, q writeQuery, change model.Change, hooks ...admin.Hook) (answer changeAnswer, plan *admin.Plan, err error) {
	change.Reason, change.Base = cmp.Or(q.Reason, change.Reason), cmp.Or(q.Base, change.Base)
	if q.Previewed != "" {
		hooks = append([]admin.Hook{s.asPreviewed(r, q.Previewed)}, hooks...)
	}
	if q.DryRun {
		if plan, err = s.plan(r, change); err == nil && q.Previewed != "" {
			err = hooks[0].Check(plan)
		}
	} else {
		plan, err = s.commit(r, change, hooks...)
	}
	if err != nil {
		return answer, nil, err
	}
	answer, err = s.changeAnswerOf(r, plan, q.DryRun)
	return answer, plan, err
}

// writeFresh is write for a change that is worked out from the model as it
// stands. It works it out again if another change gets in first.
func (s *server) writeFresh(r *http.Request, q writeQuery, build func(*rbac.Snapshot) (model.Change, error)) (changeAnswer, *admin.Plan, error) {
	for {
		snapshot := s.door.Snapshot()
		change, err := build(snapshot)
		if err != nil {
			return changeAnswer{}, nil, err
		}
		answer, plan, err := s.write(r, q, change)
		// Each further round follows another writer's success, and ends with the request's context.
		fault := model.FaultOf(err)
		if fault != model.Conflict && fault != model.NotFound || s.door.Snapshot() == snapshot || r.Context().Err() != nil {
			return answer, plan, err
		}
	}
}

func (s *server) changeAnswerOf(r *http.Request, plan *admin.Plan, dryRun bool) (changeAnswer, error) {
	answer := changeAnswer{
		DryRun: dryRun, Revision: plan.After.Revision(), Summary: plan.Summary(), Counts: countsOf(plan.Diffs),
		Changes:  mapped(plan.Diffs[:min(len(plan.Diffs), maxListedChanges)], apiDiffOf),
		Warnings: mapped(plan.Warnings, problemDetailOf),
	}
	if dryRun {
		report, err := s.impactOf(r, plan.Before, plan.After)
		if err != nil {
			return answer, err
		}
		answer.Revision, answer.foreseen = plan.Before.Revision(), foreseen{report, report.Digest()}
	}
	return answer, nil
}

func countsOf(diffs []model.Diff) (counts changeCounts) {
	for _, diff := range diffs {
		switch {
		case diff.Before == nil:
			counts.Added++
		case diff.After == nil:
			counts.Removed++
		default:
			counts.Changed++
		}
	}
	return counts
}
