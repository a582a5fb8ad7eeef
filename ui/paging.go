package ui

import (
	"context"
	"net/url"
	"strconv"
)

// PageSize is how many rows a list shows at once.
const PageSize = 50

// maxPage keeps the offset of any page that is asked for within an int.
const maxPage = 1 << 24

// Paging is a place in a long list.
type Paging struct {
	// Number counts from 1.
	Number, Size int
	// Total is the length of the whole list.
	Total int
	// Param is the query parameter that holds Number.
	Param string
	// Anchor, if set, is the id of the element that the links scroll to.
	Anchor string
}

// PagingOf reads the page number from a query's "page".
func PagingOf(query url.Values) Paging { return PagingBy(query, "page") }

// PagingBy is PagingOf for a page that has several lists.
func PagingBy(query url.Values, param string) Paging {
	number, _ := strconv.Atoi(query.Get(param)) // nonsense is the first page
	return Paging{Number: min(max(number, 1), maxPage), Size: PageSize, Param: param}
}

// Offset is how many rows come before the page.
func (p Paging) Offset() int { return (p.Number - 1) * p.Size }

func (p Paging) url(ctx context.Context, number int) string {
	address := Here(ctx, p.Param, strconv.Itoa(number))
	if p.Anchor != "" {
		address += "#" + p.Anchor
	}
	return address
}

func (p Paging) last() int { return max(1, (p.Total+p.Size-1)/p.Size) }

// PageOf cuts the page out of a whole list, and sets the total.
func PageOf[T any](p *Paging, all []T) []T {
	p.Total = len(all)
	p.Number = min(p.Number, p.last())
	return all[p.Offset():min(p.Offset()+p.Size, len(all))]
}
