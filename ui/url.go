package ui

import (
	"context"
	"net/url"
	"strconv"
	"strings"

	"github.com/rolewright/rolewright/model"
)

// ListURL returns the address of a kind's list, such as /issuing-rules.
func ListURL(kind model.Kind) string { return "/" + strings.ReplaceAll(string(kind), "_", "-") }

// ItemURL returns the address of an item's page.
func ItemURL(kind model.Kind, key model.Key) string {
	if kind == model.KindPolicy {
		return ListURL(kind)
	}
	return ListURL(kind) + "/" + strconv.FormatInt(int64(key), 10)
}

// URLOf is ItemURL for a stored item.
func URLOf(item model.Item) string { return ItemURL(item.Kind(), item.Stored().Key) }

// SuggestURL returns the type-ahead source for the names of a kind.
func SuggestURL(kind model.Kind) string { return "/suggest" + ListURL(kind) }

// URL adds names and values, in pairs, to a path. Empty values are left out.
func URL(path string, pairs ...string) string { return withQuery(path, url.Values{}, pairs) }

// Here returns the current address with some of its query changed. An empty
// value removes the name.
func Here(ctx context.Context, pairs ...string) string {
	current := FrameOf(ctx).URL
	return withQuery(current.EscapedPath(), current.Query(), pairs)
}

func withQuery(path string, query url.Values, pairs []string) string {
	for i := 0; i+1 < len(pairs); i += 2 {
		if query.Del(pairs[i]); pairs[i+1] != "" {
			query.Set(pairs[i], pairs[i+1])
		}
	}
	if len(query) == 0 {
		return path
	}
	return path + "?" + query.Encode()
}

// queryValue returns one value of the current address's query.
func queryValue(ctx context.Context, name string) string { return FrameOf(ctx).URL.Query().Get(name) }
