package handlers

import (
	"net/http"
	"slices"
	"time"

	"github.com/rolewright/rolewright/acissue/directory"
	"github.com/rolewright/rolewright/model"
)

func (s *server) directoryAPIRoutes() []route {
	if s.publisher == nil {
		return nil
	}
	const root = apiRoot + "/directory"
	readers, writers := operators.reading(), administrators.writing()
	return []route{
		apiGet(s, root, readers, "Read how publishing stands", s.readDirectory),
		apiGet(s, root+"/queue", readers, "List the entries that the directory has yet to get", s.listDirectoryQueue),
		apiCall(s, http.MethodPut, root+"/settings", writers, "Set the directory to publish to", s.configureDirectory).
			describe("Without a password the saved one is kept, unless the server, the account or the TLS settings change."),
		apiCall(s, http.MethodDelete, root+"/settings", writers, "Stop publishing, and forget the directory",
			func(r *http.Request, _, _ none) (none, error) {
				return none{}, s.publisher.Disconnect(r.Context(), actor(r))
			}),
		apiCall(s, http.MethodPost, root+"/test", writers, "Test all that publishing needs", s.testDirectory).
			describe("It writes a test entry and deletes it again. A test that fails is 200 too."),
		apiCall(s, http.MethodPost, root+"/retry", writers, "Try the failed entries again at once",
			func(r *http.Request, _, _ none) (none, error) { return none{}, s.publisher.Retry(r.Context()) }),
		apiCall(s, http.MethodPost, root+"/drift", writers, "Compare the directory with what was published", s.startDriftSearch).
			answers(http.StatusOK, http.StatusAccepted).describe("While the comparison runs the answer is 202; GET tells when it has finished."),
		apiGet(s, root+"/drift", readers, "Read the latest comparison", s.readDrift),
		apiCall(s, http.MethodPost, root+"/drift/repair", writers, "Queue the entries that differ", s.repairByAPI),
		apiRaw(s, http.MethodGet, root+"/schema", readers, "Download the OpenLDAP schema that publishing needs", sendSchema).gives("text/plain"),
	}
}

type directorySettings struct {
	URL                  string `json:"url" doc:"ldap://host[:port] or ldaps://host[:port]."`
	StartTLS             bool   `json:"starttls,omitempty"`
	CA                   string `json:"ca,omitempty" doc:"The certificates to trust in place of the system's, as PEM."`
	BindDN               string `json:"bind_dn"`
	BaseDN               string `json:"base_dn"`
	CertificateAttribute string `json:"certificate_attribute,omitempty"`
	RevocationAttribute  string `json:"revocation_attribute,omitempty"`
}

type directorySettingsBody struct {
	directorySettings
	Password string `json:"password,omitempty" doc:"It is never shown again."`
}

func (b directorySettingsBody) settings() directory.Settings {
	return directory.Settings{
		URL: b.URL, StartTLS: b.StartTLS, CA: b.CA, BindDN: b.BindDN, Password: directory.Secret(b.Password), BaseDN: b.BaseDN,
		CertificateAttribute: b.CertificateAttribute, RevocationAttribute: b.RevocationAttribute,
	}
}

type directoryState struct {
	Embedded     string             `json:"embedded,omitempty" doc:"The URL of the embedded directory, unless it is off."`
	Settings     *directorySettings `json:"settings,omitempty" doc:"Absent while no directory is set."`
	Fixed        bool               `json:"fixed" doc:"Whether flags name the directory, so that it cannot be changed here."`
	Current      bool               `json:"current" doc:"Whether the directory has everything."`
	Trouble      string             `json:"trouble,omitempty" doc:"Why it cannot be used at all."`
	TroubleSince time.Time          `json:"trouble_since,omitzero"`
	Reached      time.Time          `json:"reached,omitzero" doc:"When it last answered."`
	Pending      int                `json:"pending"`
	Failed       int                `json:"failed"`
	Outside      int                `json:"outside" doc:"How many entries lie outside the base, and cannot be published."`
}

func (s *server) readDirectory(r *http.Request, _ none) (directoryState, error) {
	status, err := s.publisher.Status(r.Context())
	state := directoryState{
		Embedded: s.embeddedDirectory, Fixed: status.Fixed, Current: status.Settings != nil && status.Current(),
		Trouble: status.Trouble, TroubleSince: status.TroubleSince, Reached: status.Reached,
		Pending: status.Pending, Failed: status.Failed, Outside: status.Outside,
	}
	if set := status.Settings; set != nil {
		state.Settings = &directorySettings{set.URL, set.StartTLS, set.CA, set.BindDN, set.BaseDN, set.CertificateAttribute, set.RevocationAttribute}
	}
	return state, err
}

type queuedEntry struct {
	DN       string    `json:"dn"`
	QueuedAt time.Time `json:"queued_at"`
	Problem  string    `json:"problem,omitempty"`
	Attempts int       `json:"attempts"`
	RetryAt  time.Time `json:"retry_at,omitzero"`
	Outside  bool      `json:"outside"`
}

func (s *server) listDirectoryQueue(r *http.Request, q pageQuery) (page apiPage[queuedEntry], err error) {
	status, err := s.publisher.Status(r.Context())
	if err != nil {
		return page, err
	}
	entries, err := s.publisher.Entries(r.Context(), q.Offset, q.Limit)
	return pageFrom(r, q, entries, status.Pending+status.Failed+status.Outside, func(e directory.Entry) queuedEntry { return queuedEntry(e) }), err
}

func (s *server) configureDirectory(r *http.Request, _ none, body directorySettingsBody) (directoryState, error) {
	if err := s.publisher.Configure(r.Context(), actor(r), body.settings()); err != nil {
		return directoryState{}, err
	}
	return s.readDirectory(r, none{})
}

type directoryTestBody struct {
	Settings *directorySettingsBody `json:"settings,omitempty" doc:"By default, those in force."`
}

type directoryTest struct {
	Passed   bool               `json:"passed" doc:"Whether publishing can work."`
	Findings []directoryFinding `json:"findings"`
}

type directoryFinding struct {
	Stage   string `json:"stage" enum:"connection,encryption,account,base_dn,schema,write_access"`
	Verdict string `json:"verdict" enum:"untried,passed,doubtful,failed"`
	Detail  string `json:"detail,omitempty"`
}

var (
	stageNames = map[directory.Stage]string{
		directory.Reach: "connection", directory.Encrypt: "encryption", directory.Bind: "account",
		directory.Base: "base_dn", directory.Schema: "schema", directory.Write: "write_access",
	}
	verdictNames = map[directory.Verdict]string{
		directory.Untried: "untried", directory.Passed: "passed", directory.Doubtful: "doubtful", directory.Failed: "failed",
	}
)

func (s *server) testDirectory(r *http.Request, _ none, body directoryTestBody) (directoryTest, error) {
	var typed *directory.Settings
	if body.Settings != nil {
		typed = new(body.Settings.settings())
	}
	findings, err := s.publisher.Check(r.Context(), typed)
	return directoryTest{
		Passed: !slices.ContainsFunc(findings, func(f directory.Finding) bool { return f.Verdict == directory.Failed }),
		Findings: mapped(findings, func(f directory.Finding) directoryFinding {
			return directoryFinding{stageNames[f.Stage], verdictNames[f.Verdict], f.Words}
		}),
	}, err
}

type apiDrift struct {
	Started  time.Time `json:"started"`
	Finished time.Time `json:"finished,omitzero" doc:"Absent while it runs."`
	Checked  int       `json:"checked"`
	Partial  bool      `json:"partial" doc:"Whether the directory would not list all its entries, so that only holders were checked."`
	Trouble  string    `json:"trouble,omitempty" doc:"Why it stopped early."`
	apiPage[driftedEntry]
}

type driftedEntry struct {
	DN       string `json:"dn"`
	Absent   bool   `json:"absent" doc:"Whether the whole entry is gone."`
	Missing  int    `json:"missing" doc:"How many values should be there and are not."`
	Outdated int    `json:"outdated" doc:"How many of this installation's values should not be there."`
}

func (s *server) readDrift(r *http.Request, q pageQuery) (apiDrift, error) {
	d := s.publisher.Drift()
	if d == nil {
		return apiDrift{}, model.Errorf(model.NotFound, "there is no comparison to read; POST here to start one")
	}
	return apiDrift{d.Started, d.Finished, d.Checked, d.Partial, d.Trouble, pageOf(r, q, d.Differences, func(e directory.Difference) driftedEntry {
		return driftedEntry{e.DN.String(), e.Absent, e.Missing, e.Outdated}
	})}, nil
}

func (s *server) startDriftSearch(r *http.Request, q pageQuery, _ none) (apiDrift, error) {
	if err := s.searchForDrift(r.Context()); err != nil {
		return apiDrift{}, err
	}
	drift, err := s.readDrift(r, q)
	if drift.Finished.IsZero() {
		replyTo(r).status = http.StatusAccepted
	}
	return drift, err
}

type repairAnswer struct {
	Queued int `json:"queued"`
}

func (s *server) repairByAPI(r *http.Request, _, _ none) (repairAnswer, error) {
	queued, err := s.publisher.Repair(r.Context(), actor(r))
	return repairAnswer{queued}, err
}

type schemaQuery struct {
	Format string `json:"format" enum:"conf,ldif" default:"conf"`
}

func sendSchema(w http.ResponseWriter, r *http.Request, q schemaQuery) error {
	if q.Format == "ldif" {
		return schemaFile("rolewright.ldif", directory.SchemaLDIF())(w, r)
	}
	return schemaFile("rolewright.schema", directory.SchemaConf())(w, r)
}
