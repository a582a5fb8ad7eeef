package handlers

import (
	"net/http"
	"strconv"
)

// pageQuery is part of the query of every list.
type pageQuery struct {
	Limit  int `json:"limit" default:"100" min:"1" max:"1000" doc:"How many to answer with, at most."`
	Offset int `json:"offset" max:"1000000000" doc:"How many to pass over."`
}

// apiPage is the answer of every list.
type apiPage[T any] struct {
	Items []T    `json:"items"`
	Total int    `json:"total" doc:"The length of the whole list."`
	Next  string `json:"next,omitempty" doc:"The path and query of the next page, unless this is the last."`
}

// pageFrom answers with rows that are already the page asked for, of a list of total rows.
func pageFrom[Row, T any](r *http.Request, q pageQuery, rows []Row, total int, show func(Row) T) apiPage[T] {
	page := apiPage[T]{Items: mapped(rows, show), Total: total}
	if next := q.Offset + q.Limit; next < total {
		query := r.URL.Query()
		query.Set("offset", strconv.Itoa(next))
		page.Next = r.URL.EscapedPath() + "?" + query.Encode()
	}
	return page
}

// pageOf cuts the page out of a whole list.
func pageOf[Row, T any](r *http.Request, q pageQuery, all []Row, show func(Row) T) apiPage[T] {
	return pageFrom(r, q, all[min(q.Offset, len(all)):min(q.Offset+q.Limit, len(all))], len(all), show)
}

// asIs shows a row that is already in the API's form.
func asIs[T any](row T) T { return row }

func mapped[From, To any](all []From, convert func(From) To) []To {
	converted := make([]To, len(all))
	for i, one := range all {
		converted[i] = convert(one)
	}
	return converted
}
