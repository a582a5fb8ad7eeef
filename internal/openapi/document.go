// Package openapi holds the parts of an OpenAPI 3.1 document that Rolewright
// uses, and derives their schemas from Go types as package wire reads and writes them.
package openapi

// Version is that of the OpenAPI Specification.
const Version = "3.1.0"

// Document describes an API.
type Document struct {
	OpenAPI string `json:"openapi"`
	Info    Info   `json:"info"`
	Tags    []Tag  `json:"tags"`
	// Paths holds operations by path, and then by method in lower case.
	Paths      map[string]map[string]*Operation `json:"paths"`
	Components Components                       `json:"components"`
}

// Info introduces the API.
type Info struct {
	Title       string `json:"title"`
	Version     string `json:"version"`
	Description string `json:"description"`
}

// Tag groups operations.
type Tag struct {
	Name string `json:"name"`
}

// Components holds what operations refer to.
type Components struct {
	Schemas         map[string]*Schema        `json:"schemas"`
	Responses       map[string]Response       `json:"responses"`
	SecuritySchemes map[string]SecurityScheme `json:"securitySchemes"`
}

// SecurityScheme is a way to authenticate.
type SecurityScheme struct {
	Type        string `json:"type"`
	Scheme      string `json:"scheme"`
	Description string `json:"description"`
}

// Operation is one method on one path.
type Operation struct {
	ID          string                `json:"operationId"`
	Tags        []string              `json:"tags"`
	Summary     string                `json:"summary"`
	Description string                `json:"description,omitempty"`
	Security    []map[string][]string `json:"security"`
	// ConsoleRoles, if any, are those for which a token may act.
	ConsoleRoles []string            `json:"x-console-roles,omitempty"`
	Parameters   []Parameter         `json:"parameters,omitempty"`
	RequestBody  *RequestBody        `json:"requestBody,omitempty"`
	Responses    map[string]Response `json:"responses"`
}

// Parameter is a part of the path or the query, or a header.
type Parameter struct {
	Name        string  `json:"name"`
	In          string  `json:"in"`
	Description string  `json:"description,omitempty"`
	Required    bool    `json:"required,omitempty"`
	Schema      *Schema `json:"schema"`
}

// RequestBody is what an operation takes.
type RequestBody struct {
	Required bool    `json:"required,omitempty"`
	Content  Content `json:"content"`
}

// Response is one answer, or a reference to a shared one.
type Response struct {
	Ref         string            `json:"$ref,omitempty"`
	Description string            `json:"description,omitempty"`
	Headers     map[string]Holder `json:"headers,omitempty"`
	Content     Content           `json:"content,omitempty"`
}

// Content describes a body in each of its media types.
type Content map[string]Holder

// Holder is a media type or a header.
type Holder struct {
	Schema *Schema `json:"schema,omitempty"`
}

// Schema is a JSON Schema of the 2020-12 draft.
type Schema struct {
	Ref         string             `json:"$ref,omitempty"`
	Type        string             `json:"type,omitempty"`
	Format      string             `json:"format,omitempty"`
	Encoding    string             `json:"contentEncoding,omitempty"`
	Description string             `json:"description,omitempty"`
	Enum        []string           `json:"enum,omitempty"`
	Default     any                `json:"default,omitempty"`
	Minimum     *int64             `json:"minimum,omitempty"`
	Maximum     *int64             `json:"maximum,omitempty"`
	MaxLength   int                `json:"maxLength,omitempty"`
	Items       *Schema            `json:"items,omitempty"`
	Properties  map[string]*Schema `json:"properties,omitempty"`
	Required    []string           `json:"required,omitempty"`
	// Additional is false, or the schema of the members that Properties does not name.
	Additional any       `json:"additionalProperties,omitempty"`
	AnyOf      []*Schema `json:"anyOf,omitempty"`
}

// Ref refers to a schema among the components.
func Ref(name string) *Schema { return &Schema{Ref: "#/components/schemas/" + name} }

// OrNull also allows null.
func OrNull(s *Schema) *Schema { return &Schema{AnyOf: []*Schema{s, {Type: "null"}}} }
