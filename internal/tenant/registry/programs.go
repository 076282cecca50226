package registry

import (
	"context"
	"encoding/json"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/audit"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/hosted"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/wire"
)

// Program is a function or skill with its entry.
type Program struct {
	Entry store.Server
	store.Program
}

// ProgramEdit is a change to a function's draft, or to a skill. Nil fields stay as they are.
type ProgramEdit struct {
	Name        *string
	Description *string
	Visibility  *string
	InputSchema json.RawMessage
	// A function has Code or a URL. Giving one clears the other.
	Code, URL *string
	// A skill has Steps, and may have an Output.
	Steps, Output json.RawMessage
}

// applyTo changes the program's draft, and leaves its entry alone.
func (e ProgramEdit) applyTo(p *Program, by auth.Caller) error {
	draft := &p.Draft
	setIfGiven(&draft.Description, e.Description)
	setListIfGiven(&draft.InputSchema, e.InputSchema)
	setListIfGiven(&draft.Steps, e.Steps)
	setListIfGiven(&draft.Output, e.Output)
	e.applySource(draft, by)

	if p.Entry.Kind != store.KindSkill {
		if err := checkSource(*draft); err != nil {
			return err
		}
	}
	return hosted.CheckSchema(*draft)
}

// applySource replaces a function's code and URL together. As with a server's URL, only a real change decides anew
// whether it may reach a private address.
func (e ProgramEdit) applySource(draft *store.Definition, by auth.Caller) {
	if e.Code == nil && e.URL == nil {
		return
	}
	var code, url string
	setIfGiven(&code, e.Code)
	setIfGiven(&url, e.URL)
	url = strings.TrimSpace(url)
	if code != draft.Code || url != draft.URL {
		draft.Code = code
		draft.URL = url
		draft.Guarded = !by.Admin
	}
}

// checkSource refuses a function that does not have exactly one of code and a URL.
func checkSource(draft store.Definition) error {
	hasCode := strings.TrimSpace(draft.Code) != ""
	hasURL := draft.URL != ""
	switch {
	case hasCode == hasURL:
		return fault.New(fault.Invalid, "Give code or url, and not both")
	case hasURL && !isWebURL(draft.URL):
		return fault.New(fault.Invalid, "url must start with https:// or http://")
	}
	return nil
}

// spec returns what the host needs to run one version of the program, in no workspace.
func (p *Program) spec(definition store.Definition) hosted.Spec {
	return hosted.Spec{
		Definition: definition,
		Kind:       p.Entry.Kind,
		ServerID:   p.ID,
		Slug:       p.Entry.Slug,
	}
}

// goLive makes the draft the version that workspaces run, and brings the entry up to date with it.
func (p *Program) goLive(now time.Time) {
	p.Live = p.Draft
	p.Version++
	p.DeployedAt = now

	p.Entry.Description = p.Live.Description
	p.Entry.URL = p.Live.URL
	p.Entry.Fingerprint = p.Live.Fingerprint()
	p.Entry.Tools = []string{hosted.ToolName}
	p.Entry.UpdatedAt = now
	// Only the first deploy publishes, so that a later one does not undo the author's withdrawal.
	if p.Version == 1 {
		p.Entry.Published = true
	}
}

// edit changes the draft. A skill is never deployed, so its change is checked and goes live at once.
func (s *Service) edit(ctx context.Context, p *Program, by auth.Caller, edit ProgramEdit) error {
	if err := edit.applyTo(p, by); err != nil {
		return err
	}
	if p.Entry.Kind != store.KindSkill {
		return nil
	}
	p.goLive(s.Now())
	return s.Host.Check(ctx, p.spec(p.Live))
}

// CreateProgram adds a function or skill under the caller's username. kind is store.KindFunction or store.KindSkill.
func (s *Service) CreateProgram(
	ctx context.Context, by auth.Caller, kind, wantedSlug string, edit ProgramEdit,
) (Program, error) {
	entryEdit := Edit{Name: edit.Name, Description: edit.Description, Visibility: edit.Visibility}
	entry, err := s.newEntry(ctx, by, kind, wantedSlug, entryEdit)
	if err != nil {
		return Program{}, err
	}
	p := Program{Entry: entry, Program: store.Program{ID: entry.ID}}
	if err := s.edit(ctx, &p, by, edit); err != nil {
		return p, err
	}
	err = s.Change(ctx, by, kind+".create", func(tx store.Tx) (audit.Subject, error) {
		if err := add(ctx, tx, p.Entry); err != nil {
			return audit.Subject{}, err
		}
		return subject(p.Entry), tx.PutProgram(ctx, p.Program)
	})
	return p, err
}

// finder is Service.visible or Service.editable.
type finder func(ctx context.Context, r store.Reader, by auth.Caller, ref string) (store.Server, error)

// findProgram takes an id, @author/slug, or the slug of one of the caller's own. find says what the caller must be
// allowed to do with it.
func findProgram(ctx context.Context, r store.Reader, by auth.Caller, kind, ref string, find finder) (Program, error) {
	entry, err := find(ctx, r, by, ref)
	if fault.Is(err, fault.NotFound) {
		entry, err = find(ctx, r, by, authorName(by)+"/"+ref)
	}
	isOtherKind := err == nil && entry.Kind != kind
	if isOtherKind || fault.Is(err, fault.NotFound) {
		capitalized := strings.ToUpper(kind[:1]) + kind[1:]
		return Program{}, fault.New(fault.NotFound, "%s not found", capitalized)
	}
	if err != nil {
		return Program{}, err
	}
	program, err := r.Program(ctx, entry.ID)
	return Program{Entry: entry, Program: program}, err
}

// Program returns a function or skill that the caller may see. Someone who may not edit it gets what is live in place
// of the draft, and only the origin of its URL.
func (s *Service) Program(ctx context.Context, by auth.Caller, kind, ref string) (Program, error) {
	p, err := findProgram(ctx, s.Store.Reader, by, kind, ref, s.visible)
	if !CanEdit(by, p.Entry) {
		p.Live.URL = Origin(p.Entry.URL)
		p.Draft = p.Live
	}
	return p, err
}

// changeProgram stores what change makes of a program. If that changes what it does, its links wait for approval, as
// a server's would.
func (s *Service) changeProgram(
	ctx context.Context, by auth.Caller, kind, ref, verb string, change func(*Program) error,
) (p Program, _ error) {
	err := s.Change(ctx, by, kind+"."+verb, func(tx store.Tx) (_ audit.Subject, err error) {
		p, err = findProgram(ctx, tx.Reader, by, kind, ref, s.editable)
		if err != nil {
			return audit.Subject{}, err
		}
		setupBefore := p.Entry.Setup()
		if err := change(&p); err != nil {
			return audit.Subject{}, err
		}
		if err := update(ctx, tx, by, p.Entry, setupBefore); err != nil {
			return audit.Subject{}, err
		}
		return subject(p.Entry), tx.PutProgram(ctx, p.Program)
	})
	return p, err
}

// UpdateProgram changes a skill, or a function's draft. The name and the visibility change at once.
func (s *Service) UpdateProgram(
	ctx context.Context, by auth.Caller, kind, ref string, edit ProgramEdit,
) (Program, error) {
	if err := s.People.MayBuild(ctx, by); err != nil {
		return Program{}, err
	}
	return s.changeProgram(ctx, by, kind, ref, "update", func(p *Program) error {
		entryEdit := Edit{Name: edit.Name, Visibility: edit.Visibility}
		if err := entryEdit.applyTo(&p.Entry, by, s.Now()); err != nil {
			return err
		}
		return s.edit(ctx, p, by, edit)
	})
}

// Deploy makes a function's draft live, if it loads.
func (s *Service) Deploy(ctx context.Context, by auth.Caller, ref string) (Program, error) {
	checked, err := s.draftToRun(ctx, by, ref)
	if err != nil {
		return Program{}, err
	}
	// Loading may take seconds, which no transaction should.
	if err := s.Host.Check(hosted.WithCaller(ctx, trialBy(by)), checked.spec(checked.Draft)); err != nil {
		return Program{}, err
	}
	return s.changeProgram(ctx, by, store.KindFunction, checked.ID, "deploy", func(p *Program) error {
		if p.Draft.Fingerprint() != checked.Draft.Fingerprint() {
			return fault.New(fault.Conflict, "The draft changed while it was being checked. Deploy it again")
		}
		p.goLive(s.Now())
		return nil
	})
}

// DeleteProgram removes a function or skill, from every workspace too.
func (s *Service) DeleteProgram(ctx context.Context, by auth.Caller, kind, ref string) error {
	return s.Change(ctx, by, kind+".delete", func(tx store.Tx) (audit.Subject, error) {
		p, err := findProgram(ctx, tx.Reader, by, kind, ref, s.editable)
		if err != nil {
			return audit.Subject{}, err
		}
		return subject(p.Entry), tx.DeleteServer(ctx, p.ID)
	})
}

// draftToRun finds a function whose code the caller may have a worker load.
func (s *Service) draftToRun(ctx context.Context, by auth.Caller, ref string) (Program, error) {
	if err := s.People.MayBuild(ctx, by); err != nil {
		return Program{}, err
	}
	return findProgram(ctx, s.Store.Reader, by, store.KindFunction, ref, s.editable)
}

// trialBy returns an author as the host sees them while it tries their draft.
func trialBy(author auth.Caller) hosted.Caller {
	return hosted.Caller{
		Email:    author.Person.Email,
		Source:   hosted.SourceTrial,
		Accounts: []string{author.Account()},
	}
}

// Try runs a function's draft for its author, in no workspace and so with no secrets.
func (s *Service) Try(
	ctx context.Context, by auth.Caller, ref string, arguments wire.Raw,
) (wire.Object, store.Run, error) {
	p, err := s.draftToRun(ctx, by, ref)
	if err != nil {
		return nil, store.Run{}, err
	}
	call := &hosted.Call{Arguments: arguments}
	tool := s.Host.Tool(p.spec(p.Draft))
	result, err := tool.RunCall(hosted.WithCaller(ctx, trialBy(by)), call)
	return result, call.Record, err
}

// Runs lists a function's or skill's latest runs. A run's log may tell of a workspace's data, so it is shown to that
// workspace's managers and not to the author.
func (s *Service) Runs(ctx context.Context, by auth.Caller, kind, ref string, page store.Page) ([]store.Run, error) {
	p, err := findProgram(ctx, s.Store.Reader, by, kind, ref, s.visible)
	if err != nil {
		return nil, err
	}
	// Saving makes the latest runs show. If it fails, what is stored can still be read.
	_ = s.Host.Runs.Save(ctx)
	return s.Store.Runs(ctx, by.Scope(), p.ID, CanEdit(by, p.Entry), page)
}
