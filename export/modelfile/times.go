package modelfile

import (
	"slices"
	"strings"
	"time"

	"github.com/rolewright/rolewright/export/format"
	"github.com/rolewright/rolewright/model"
)

// pendingTime waits for the end of the file, since the zone may be named after it.
type pendingTime struct {
	into  *time.Time
	text  string
	item  model.Item
	field string
	line  int
}

func (r *reader) readTimes(options format.Options) {
	policyZone := options.Location()
	scheduleZones := map[model.Item]string{}
	for _, edit := range r.out.Change.Edits {
		switch item := edit.Item.(type) {
		case *model.Policy:
			if slices.Contains(edit.Fields, "timezone") {
				policyZone = zoneOr(item.Timezone, time.UTC)
			}
		case *model.Schedule:
			scheduleZones[item] = item.Timezone
			if options.Stored != nil && !slices.Contains(edit.Fields, "timezone") {
				if stored := model.Lookup[*model.Schedule](options.Stored, item.ID); stored != nil {
					scheduleZones[item] = stored.Timezone
				}
			}
		}
	}
	for _, t := range r.times {
		parse := model.ParseTime
		if isEnd(t.field) {
			parse = model.ParseEnd
		}
		var err error
		if *t.into, err = parse(t.text, zoneOr(scheduleZones[t.item], policyZone)); err != nil {
			r.report(model.Problem{
				Origin: model.Origin{File: r.file, Line: t.line}, Kind: t.item.Kind(), Label: t.item.Ident(),
				Field: t.field, Message: t.field + ": " + err.Error(),
			})
		}
	}
}

// isEnd reports whether a bare date in that field includes its whole day.
func isEnd(field string) bool { return field == "until" || field == "end" }

// zoneOr passes over a zone that does not exist, which the model itself refuses.
func zoneOr(name string, fallback *time.Location) *time.Location {
	if name = strings.TrimSpace(name); name != "" {
		if zone, err := model.LoadZone(name); err == nil {
			return zone
		}
	}
	return fallback
}
