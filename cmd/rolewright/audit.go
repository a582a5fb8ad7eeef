package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/rolewright/rolewright/internal/checkpoint"
	"github.com/rolewright/rolewright/internal/phrase"
)

type auditCommand struct {
	Verify     auditVerifyCommand     `cmd:"" help:"Check every entry and checkpoint, and name the first entry that was altered or removed."`
	Checkpoint auditCheckpointCommand `cmd:"" help:"Sign the trail as it stands, and print the checkpoint to keep elsewhere."`
	Export     auditExportCommand     `cmd:"" help:"Write the trail, or a part of it."`
}

type auditVerifyCommand struct {
	Trust      []string `help:"Accept only the keys of the certificates in this file (default: the data folder's keys)." placeholder:"PEM" sep:"none"`
	Checkpoint []string `help:"A checkpoint that was kept elsewhere, which the trail must still bear out." placeholder:"FILE" sep:"none"`
	JSON       bool     `name:"json" help:"Print a JSON object."`
}

func (c *auditVerifyCommand) Run(a *app) error {
	evidence, err := c.evidence(a)
	if err != nil {
		return err
	}
	a.leaveUnsigned = true
	st, err := a.openExistingStore()
	if err != nil {
		return err
	}
	verdict, err := checkpoint.Verify(a.ctx, st, evidence)
	if err != nil {
		return err
	}
	if c.JSON {
		err = jsonEncoder(a.stdout).Encode(verdict)
	} else {
		_, err = fmt.Fprintln(a.stdout, strings.Join(verdictLines(verdict), "\n"))
	}
	if err == nil && !verdict.Intact {
		return errFindings
	}
	return err
}

func (c *auditVerifyCommand) evidence(a *app) (evidence checkpoint.Evidence, err error) {
	for _, name := range c.Trust {
		certificates, err := parseEvidence(a, name, checkpoint.ParseTrusted)
		if err != nil {
			return evidence, err
		}
		evidence.Trusted = append(evidence.Trusted, certificates...)
	}
	for _, name := range c.Checkpoint {
		saved, err := parseEvidence(a, name, checkpoint.ParseFile)
		if err != nil {
			return evidence, err
		}
		evidence.Saved = append(evidence.Saved, saved)
	}
	return evidence, nil
}

func parseEvidence[T any](a *app, name string, parse func([]byte) (T, error)) (parsed T, err error) {
	file, err := a.readCertificateFile(name, checkpoint.MaxFileSize)
	if err != nil {
		return parsed, err
	}
	if parsed, err = parse(file.Data); err != nil {
		err = usageError("%s: %v", name, err)
	}
	return parsed, err
}

func verdictLines(v *checkpoint.Verdict) (lines []string) {
	for _, finding := range v.Findings {
		lines = append(lines, finding.Message)
	}
	if v.More > 0 {
		lines = append(lines, "and "+phrase.Count(v.More, "more finding", "more findings"))
	}
	if !v.Intact {
		return lines
	}
	lines = append(lines, "the audit trail is intact: "+phrase.Count(v.Entries, "entry", "entries")+", "+phrase.Count(v.Checkpoints, "checkpoint", "checkpoints"))
	if v.Newest != nil {
		lines = append(lines, fmt.Sprintf("signed up to entry %d at %s, and first signed at %s", v.SignedUpTo, v.Newest.At.Format(time.RFC3339), v.Oldest.At.Format(time.RFC3339)))
	}
	if unsigned := v.Entries - int(v.SignedUpTo); unsigned > 0 {
		lines = append(lines, "not signed yet, and so checked only by hash: "+phrase.Count(unsigned, "entry", "entries"))
	}
	for _, entry := range v.Breaks {
		lines = append(lines, fmt.Sprintf("entry %d records a break that somebody accepted; entries before it may have been lost", entry))
	}
	return lines
}
