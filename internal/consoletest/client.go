package consoletest

import (
	"bytes"
	"errors"
	"html"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"testing"
)

// Client is a browser without scripts: it keeps cookies and follows redirects.
type Client struct {
	// Header is sent with every request.
	Header http.Header
	HTTP   *http.Client
	// StopAtPreview returns the preview of a change, which is otherwise confirmed.
	StopAtPreview bool

	t    testing.TB
	base string
}

// NewClient returns a client of the console at an address.
func NewClient(t testing.TB, baseURL string) *Client {
	jar, _ := cookiejar.New(nil) // never fails
	return &Client{Header: http.Header{}, HTTP: &http.Client{Jar: jar}, t: t, base: baseURL}
}

// Get opens a page.
func (c *Client) Get(path string) *Response {
	c.t.Helper()
	return c.Do(http.MethodGet, path, "", "")
}

// Post sends a form of names and values, in pairs.
func (c *Client) Post(path string, pairs ...string) *Response {
	c.t.Helper()
	values := url.Values{}
	for i := 0; i < len(pairs); i += 2 {
		values.Add(pairs[i], pairs[i+1])
	}
	return c.PostForm(path, values)
}

// PostForm sends a form.
func (c *Client) PostForm(path string, values url.Values) *Response {
	c.t.Helper()
	response := c.Do(http.MethodPost, path, "application/x-www-form-urlencoded", values.Encode())
	for !c.StopAtPreview && strings.Contains(response.Body, "<h1>Preview of the change</h1>") && !values.Has("preview_choice") {
		response = c.Do(http.MethodPost, path, "application/x-www-form-urlencoded", response.confirmation(values).Encode())
	}
	return response
}

// Hidden returns the hidden fields of a page's forms, and the given names and values.
func (r *Response) Hidden(pairs ...string) url.Values {
	values := url.Values{}
	for _, field := range hiddenField.FindAllStringSubmatch(r.Body, -1) {
		values.Add(html.UnescapeString(field[1]), html.UnescapeString(field[2]))
	}
	for i := 0; i < len(pairs); i += 2 {
		values.Add(pairs[i], pairs[i+1])
	}
	return values
}

// confirmation returns what a preview's form sends, which shows the reason again.
func (r *Response) confirmation(sent url.Values) url.Values {
	return r.Hidden("reason", sent.Get("reason"))
}

// Upload sends a form with one file, and other fields in pairs.
func (c *Client) Upload(path, field, filename string, content []byte, pairs ...string) *Response {
	c.t.Helper()
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	file, err := form.CreateFormFile(field, filename)
	if err == nil {
		_, err = file.Write(content)
	}
	for i := 0; i < len(pairs); i += 2 {
		err = errors.Join(err, form.WriteField(pairs[i], pairs[i+1]))
	}
	if err := errors.Join(err, form.Close()); err != nil {
		c.t.Fatal(err)
	}
	return c.Do(http.MethodPost, path, form.FormDataContentType(), body.String())
}

// Do sends any request. It may be called from several goroutines.
func (c *Client) Do(method, path, contentType, body string) *Response {
	c.t.Helper()
	result := &Response{t: c.t, request: method + " " + path}
	if err := c.exchange(result, method, path, contentType, body); err != nil {
		c.t.Errorf("%s: %v", result.request, err)
	}
	return result
}

func (c *Client) exchange(result *Response, method, path, contentType, body string) error {
	request, err := http.NewRequestWithContext(c.t.Context(), method, c.base+path, strings.NewReader(body))
	if err != nil {
		return err
	}
	if request.Header = c.Header.Clone(); contentType != "" {
		request.Header.Set("Content-Type", contentType)
	}
	response, err := c.HTTP.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	content, err := io.ReadAll(response.Body)
	result.Status, result.Header, result.Body = response.StatusCode, response.Header, string(content)
	result.Path = response.Request.URL.RequestURI()
	return err
}

// Response is the last answer to a request.
type Response struct {
	Status int
	Header http.Header
	Body   string
	// Path is where the redirects ended, with the query.
	Path string

	t       testing.TB
	request string
}

var (
	inlineTag   = regexp.MustCompile(`</?(a|code|em|span|strong|time)\b[^>]*>`)
	hiddenField = regexp.MustCompile(`<input type="hidden" name="([^"]*)" value="([^"]*)"`)
	anyTag      = regexp.MustCompile(`<[^>]*>`)
)

// Text returns the words of a page, with single spaces between them.
func (r *Response) Text() string {
	if !strings.HasPrefix(r.Header.Get("Content-Type"), "text/html") {
		return r.Body
	}
	text := anyTag.ReplaceAllString(inlineTag.ReplaceAllString(r.Body, ""), " ")
	return strings.Join(strings.Fields(html.UnescapeString(text)), " ")
}

func (r *Response) has(text string) bool {
	return strings.Contains(r.Body, text) || strings.Contains(r.Text(), text)
}

// Want checks the status, and that each text is in the page's words or its source.
func (r *Response) Want(status int, texts ...string) *Response {
	r.t.Helper()
	if r.Status != status {
		r.t.Fatalf("%s: status %d at %s, want %d:\n%s", r.request, r.Status, r.Path, status, r.Text())
	}
	for _, text := range texts {
		if !r.has(text) {
			r.t.Errorf("%s: %q is not at %s:\n%s", r.request, text, r.Path, r.Text())
		}
	}
	return r
}

// WantNot checks that no text is in the page's words or its source.
func (r *Response) WantNot(texts ...string) *Response {
	r.t.Helper()
	for _, text := range texts {
		if r.has(text) {
			r.t.Errorf("%s: %q should not be at %s:\n%s", r.request, text, r.Path, r.Text())
		}
	}
	return r
}
