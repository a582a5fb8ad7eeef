package handlers

import (
	"context"
	"fmt"
	"io"
	"mime"
	"net/http"
	"reflect"
	"strings"

	"github.com/rolewright/rolewright/internal/wire"
	"github.com/rolewright/rolewright/model"
	"github.com/rolewright/rolewright/model/store"
)

// none stands for the query, body or answer of a route that has none.
type none struct{}

// operation is what the OpenAPI document says of a route.
type operation struct {
	summary, description string
	query, body, answer  reflect.Type
	// statuses are those of success; the first is the usual one.
	statuses []int
	// takes and gives are the media types of a body and an answer that are not JSON.
	takes, gives []string
	// conditions are the conditional request headers that it heeds.
	conditions []string
	// headers are those that it sets on an answer.
	headers []string
	// kind, if set, is that of the items in its body and answer.
	kind model.Kind
}

// reply is what a handler may say beside its answer.
type reply struct {
	status int
	header http.Header
}

type replyKey struct{}

func replyTo(r *http.Request) *reply { return r.Context().Value(replyKey{}).(*reply) }

// apiRaw declares a route of the API whose handler reads any body, and writes the answer, itself.
func apiRaw[Query any](s *server, method, pattern string, who rule, summary string, handler func(http.ResponseWriter, *http.Request, Query) error) route {
	rt := handle(method, pattern, who.tokensOnly(), func(w http.ResponseWriter, r *http.Request) error {
		if err := s.catchUp(r.Context()); err != nil {
			return err
		}
		var query Query
		if err := wire.ReadQuery(r.URL.RawQuery, &query, s.door.Snapshot().Catalog().Zone()); err != nil {
			return err
		}
		return handler(w, r, query)
	})
	rt.operation = &operation{summary: summary, query: reflect.TypeFor[Query](), statuses: []int{http.StatusOK}}
	return rt
}

// catchUp lets a program read what a command has just written. While nothing
// has been, it does not wait for a commit that is under way.
func (s *server) catchUp(ctx context.Context) error {
	latest, err := store.Revision(ctx, s.door.Store().DB())
	if err != nil || latest == s.door.Snapshot().Revision() {
		return err
	}
	return s.door.Refresh(ctx)
}

// withQuery lends a handler of the console, which reads the query itself, to apiRaw.
func withQuery[Query any](handler handlerFunc) func(http.ResponseWriter, *http.Request, Query) error {
	return func(w http.ResponseWriter, r *http.Request, _ Query) error { return handler(w, r) }
}

// apiCall declares a route of the API that takes and answers JSON.
func apiCall[Query, Body, Answer any](s *server, method, pattern string, who rule, summary string, handler func(*http.Request, Query, Body) (Answer, error)) route {
	var rt route
	rt = apiRaw(s, method, pattern, who, summary, func(w http.ResponseWriter, r *http.Request, query Query) error {
		data, err := readJSON(r)
		if err != nil {
			return err
		}
		var body Body
		if err := wire.ReadBody(data, &body, s.door.Snapshot().Catalog().Zone()); err != nil {
			return err
		}
		said := &reply{rt.operation.statuses[0], w.Header()}
		answer, err := handler(r.WithContext(context.WithValue(r.Context(), replyKey{}, said)), query, body)
		if err != nil {
			return err
		}
		return writeAnswer(w, said.status, answer)
	})
	if body := reflect.TypeFor[Body](); body != reflect.TypeFor[none]() {
		rt.operation.body = body
	}
	if rt.operation.answer = reflect.TypeFor[Answer](); rt.operation.answer == reflect.TypeFor[none]() {
		rt.operation.answer, rt.operation.statuses = nil, []int{http.StatusNoContent}
	}
	return rt
}

// apiGet declares a route of the API that reads.
func apiGet[Query, Answer any](s *server, pattern string, who rule, summary string, handler func(*http.Request, Query) (Answer, error)) route {
	return apiCall(s, http.MethodGet, pattern, who, summary, func(r *http.Request, query Query, _ none) (Answer, error) { return handler(r, query) })
}

// answers lists the statuses of success. The first is sent unless the handler sets replyTo(r).status.
func (rt route) answers(statuses ...int) route {
	rt.operation.statuses = statuses
	return rt
}

// describe adds what the summary does not say.
func (rt route) describe(text string) route {
	rt.operation.description = text
	return rt
}

// gives lists the media types in which a raw route answers.
func (rt route) gives(mediaTypes ...string) route {
	rt.operation.gives = mediaTypes
	return rt
}

// takes lists the media types of a raw route's body.
func (rt route) takes(mediaTypes ...string) route {
	rt.operation.takes = mediaTypes
	return rt
}

// shaped gives the types of a JSON body and answer that the handler's signature does not show. Nil changes nothing.
func (rt route) shaped(body, answer reflect.Type) route {
	if body != nil {
		rt.operation.body = body
	}
	if answer != nil {
		rt.operation.answer = answer
	}
	return rt
}

// heeds names the conditional request headers that the handler looks at.
func (rt route) heeds(headers ...string) route {
	rt.operation.conditions = headers
	return rt
}

// sets names the headers of the answer that a program may rely on.
func (rt route) sets(headers ...string) route {
	rt.operation.headers = headers
	return rt
}

func writeAnswer(w http.ResponseWriter, status int, answer any) error {
	if status == http.StatusNoContent || status == http.StatusNotModified {
		w.WriteHeader(status)
		return nil
	}
	body, err := wire.Encode(answer)
	if err != nil {
		return fmt.Errorf("encoding the answer: %w", err)
	}
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, err = w.Write(append(body, '\n'))
	return err
}

// readJSON returns a request's body, which must be declared as JSON unless it is empty.
func readJSON(r *http.Request) ([]byte, error) {
	body, err := io.ReadAll(r.Body)
	if err != nil {
		return nil, unreadableBody(err)
	}
	media, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type"))
	if len(body) > 0 && media != "application/json" && !strings.HasSuffix(media, "/merge-patch+json") {
		return nil, httpError(http.StatusBadRequest, "send the request with Content-Type: application/json")
	}
	return body, nil
}
