package handlers

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"slices"

	"github.com/rolewright/rolewright/model"
)

// problemDocument is an error as RFC 9457 has it.
type problemDocument struct {
	Type     string          `json:"type"`
	Title    string          `json:"title"`
	Status   int             `json:"status"`
	Code     string          `json:"code" enum:"invalid,unauthenticated,forbidden,not_found,method_not_allowed,constraint,refused,needs_approval,in_use,conflict,precondition_failed,too_large,throttled,unavailable,internal" doc:"What went wrong, for a program. The words of detail may change; this does not."`
	Detail   string          `json:"detail"`
	Problems []problemDetail `json:"problems,omitempty"`
	More     int             `json:"more,omitempty" doc:"How many problems a long list leaves out."`
}

// problemDetail is one fault, refusal, dependant or warning.
type problemDetail struct {
	Message    string     `json:"message"`
	Kind       model.Kind `json:"kind,omitempty"`
	Key        model.Key  `json:"key,omitempty"`
	Item       string     `json:"item,omitempty"`
	Field      string     `json:"field,omitempty"`
	Constraint string     `json:"constraint,omitempty" doc:"The id of the constraint that refuses."`
	Paths      [][]string `json:"paths,omitempty" doc:"The chains of roles, senior first, that make a conflict or a cycle."`
	File       string     `json:"file,omitempty"`
	Line       int        `json:"line,omitempty"`
}

func problemDetailOf(p model.Problem) problemDetail {
	return problemDetail{p.Message, p.Kind, p.Key, p.Label, p.Field, p.Constraint, p.Paths, p.Origin.File, p.Origin.Line}
}

var (
	refusalCodes = map[model.Fault]string{model.Refused: "refused", model.InUse: "in_use", model.Unapproved: "needs_approval"}
	statusCodes  = map[int]string{
		http.StatusUnauthorized:          "unauthenticated",
		http.StatusForbidden:             "forbidden",
		http.StatusNotFound:              "not_found",
		http.StatusMethodNotAllowed:      "method_not_allowed",
		http.StatusConflict:              "conflict",
		http.StatusPreconditionFailed:    "precondition_failed",
		http.StatusRequestEntityTooLarge: "too_large",
		http.StatusTooManyRequests:       "throttled",
		http.StatusInternalServerError:   "internal",
		http.StatusBadGateway:            "unavailable",
		http.StatusServiceUnavailable:    "unavailable",
	}
)

func writeProblem(w http.ResponseWriter, status int, err error) {
	document := problemDocument{Type: "about:blank", Title: http.StatusText(status), Status: status}
	document.Code = cmp.Or(refusalCodes[model.FaultOf(err)], statusCodes[status], "invalid")
	if known, ok := errors.AsType[*model.Error](err); ok {
		document.Detail, document.More = known.Error(), known.More
		document.Problems = mapped(known.Problems, problemDetailOf)
		if known.Fault == model.Refused && slices.ContainsFunc(known.Problems, func(p model.Problem) bool { return p.Constraint != "" }) {
			document.Code = "constraint"
		}
	}
	w.Header().Set("Content-Type", "application/problem+json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(document) // fails only if the caller has gone
}
