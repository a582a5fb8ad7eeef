package handlers

import (
	"cmp"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/rolewright/rolewright/export"
	"github.com/rolewright/rolewright/export/format"
	"github.com/rolewright/rolewright/internal/phrase"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/rbac/admin"
)

// importQuery is the options of an import by API.
type importQuery struct {
	export.Options
	dryRun, cascade, adoptAuthority bool
	base                            int64
	reason                          string
}

// parseImportQuery refuses what it does not know, since a misspelt dry_run would be a real run.
func parseImportQuery(raw string) (q importQuery, err error) {
	values, err := url.ParseQuery(raw)
	if err != nil {
		return q, model.Errorf(model.Invalid, "the query cannot be read: %v", err)
	}
	switches := map[string]*bool{"dry_run": &q.dryRun, "replace": &q.Replace, "cascade": &q.cascade, "adopt_authority": &q.adoptAuthority}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		switch value := values.Get(name); {
		case len(values[name]) > 1:
			return q, invalid(name, "%q is given twice", name)
		case switches[name] != nil && value == "":
			*switches[name] = true
		case switches[name] != nil:
			if *switches[name], err = strconv.ParseBool(value); err != nil {
				return q, invalid(name, "%s is true or false, not %q", name, value)
			}
		case name == "base":
			if q.base, err = strconv.ParseInt(value, 10, 64); err != nil || q.base < 1 {
				return q, invalid(name, "base is the revision that a dry run answered with, not %q", value)
			}
		case name == "format":
			if _, err := export.Lookup(value); err != nil {
				return q, invalid(name, "%v", err)
			}
			q.Format = value
		case name == "reason":
			q.reason = value
		default:
			known := append(slices.Sorted(maps.Keys(switches)), "base", "format", "reason")
			return q, invalid(name, "there is no option %q; use %s", name, phrase.Or(known))
		}
	}
	return q, nil
}

func (s *server) importByAPI(w http.ResponseWriter, r *http.Request) error {
	q, err := parseImportQuery(r.URL.RawQuery)
	if err != nil {
		return err
	}
	files, err := filesInBody(r)
	if err != nil {
		return err
	}
	if err := s.door.Refresh(r.Context()); err != nil {
		return err
	}
	in, err := export.Read(s.door.Snapshot(), files, q.Options)
	if err != nil {
		return err
	}
	in.Change.Cascade, in.Change.AdoptAuthority = q.cascade, q.adoptAuthority
	in.Change.Base, in.Change.Reason = cmp.Or(q.base, in.Change.Base), cmp.Or(q.reason, in.Change.Reason)
	var plan *admin.Plan
	if q.dryRun {
		plan, err = s.door.Plan(r.Context(), in.Change)
	} else {
		plan, err = s.commit(r, in.Change)
	}
	if err != nil {
		return err
	}
	return writeJSON(w, http.StatusOK, importAnswerOf(in, plan, q.dryRun))
}

// filesInBody takes the body as one file, whatever type it claims, unless it is a form of several.
func filesInBody(r *http.Request) ([]format.File, error) {
	if strings.HasPrefix(strings.ToLower(r.Header.Get("Content-Type")), "multipart/form-data") {
		files, _, err := uploadedFiles(r)
		return files, err
	}
	data, err := io.ReadAll(r.Body)
	if err != nil {
		return nil, unreadableBody(err)
	}
	return []format.File{{Name: "upload", Data: data}}, nil
}

type importAnswer struct {
	DryRun bool `json:"dry_run"`
	// Revision is the model's, now that the request is done.
	Revision int64          `json:"revision"`
	Files    []importedFile `json:"files"`
	Counts   map[string]int `json:"counts"`
	Changes  []importedItem `json:"changes"`
	LeftOut  []string       `json:"left_out"`
	Warnings []string       `json:"warnings"`
}

type importedFile struct {
	Name   string `json:"name"`
	Format string `json:"format"`
}

type importedItem struct {
	Change string     `json:"change"`
	Kind   model.Kind `json:"kind"`
	Item   string     `json:"item"`
	Fields []string   `json:"fields,omitempty"`
}

func importAnswerOf(in *export.Import, plan *admin.Plan, dryRun bool) importAnswer {
	answer := importAnswer{
		DryRun: dryRun, Revision: plan.After.Revision(),
		Counts: map[string]int{"added": 0, "changed": 0, "removed": 0}, Changes: []importedItem{},
		LeftOut: problemLines(in.LeftOut), Warnings: problemLines(slices.Concat(in.Warnings, plan.Warnings)),
	}
	if dryRun {
		answer.Revision = plan.Before.Revision()
	}
	for _, source := range in.Sources {
		answer.Files = append(answer.Files, importedFile{source.Name, source.Format.Name})
	}
	for _, diff := range plan.Diffs {
		if answer.Counts[diff.Verb()]++; len(answer.Changes) == maxListedChanges {
			continue
		}
		item := importedItem{Change: diff.Verb(), Kind: diff.Item().Kind(), Item: diff.Label}
		if diff.Before != nil && diff.After != nil {
			item.Fields = model.ChangedFields(diff.Before, diff.After)
		}
		answer.Changes = append(answer.Changes, item)
	}
	return answer
}

func problemLines(problems []model.Problem) []string {
	lines := make([]string, len(problems))
	for i, problem := range problems {
		lines[i] = problem.String()
	}
	return lines
}
