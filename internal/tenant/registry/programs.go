package registry

import (
	"cmp"
	"context"
	"encoding/json"
	"strings"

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
	Name, Description, Visibility, Code, URL *string
	InputSchema, Steps, Output               json.RawMessage
}

func (e ProgramEdit) applyTo(p *Program, by auth.Caller) error {
	draft := &p.Draft
	set(&draft.Description, e.Description)
	for field, value := range map[*json.RawMessage]json.RawMessage{&draft.InputSchema: e.InputSchema, &draft.Steps: e.Steps, &draft.Output: e.Output} {
		if value != nil {
			*field = value
		}
	}
	code, url := *cmp.Or(e.Code, new("")), strings.TrimSpace(*cmp.Or(e.URL, new("")))
	if (e.Code != nil || e.URL != nil) && (code != draft.Code || url != draft.URL) {
		draft.Code, draft.URL, draft.Guarded = code, url, !by.Admin
	}
	switch {
	case p.Entry.Kind == store.KindSkill:
	case (strings.TrimSpace(draft.Code) == "") == (draft.URL == ""):
		return fault.New(fault.Invalid, "Give code or url, and not both")
	case draft.URL != "" && !isWebURL(draft.URL):
		return fault.New(fault.Invalid, "url must start with https:// or http://")
	}
	return hosted.CheckSchema(*draft)
}

func (p *Program) spec(definition store.Definition) hosted.Spec {
	return hosted.Spec{Definition: definition, Kind: p.Entry.Kind, ServerID: p.ID, Slug: p.Entry.Slug}
}

func (p *Program) goLive(s *Service) {
	p.Live, p.Version, p.DeployedAt = p.Draft, p.Version+1, s.Now()
	entry := &p.Entry
	entry.Description, entry.URL, entry.Fingerprint, entry.Tools, entry.UpdatedAt = p.Live.Description, p.Live.URL, p.Live.Fingerprint(), []string{hosted.ToolName}, s.Now()
	entry.Published = entry.Published || p.Version == 1
}

// edit changes the draft. A skill has no other, so its change is checked and is live at once.
func (s *Service) edit(ctx context.Context, p *Program, by auth.Caller, edit ProgramEdit) error {
	if err := edit.applyTo(p, by); err != nil || p.Entry.Kind != store.KindSkill {
		return err
	}
	p.goLive(s)
	return s.Host.Check(ctx, p.spec(p.Live))
}

// CreateProgram adds a function or skill under the caller's username.
func (s *Service) CreateProgram(ctx context.Context, by auth.Caller, kind, wantedSlug string, edit ProgramEdit) (p Program, err error) {
	if p.Entry, err = s.newEntry(ctx, by, kind, wantedSlug, Edit{Name: edit.Name, Description: edit.Description, Visibility: edit.Visibility}); err != nil {
		return p, err
	}
	p.ID = p.Entry.ID
	if err := s.edit(ctx, &p, by, edit); err != nil {
		return p, err
	}
	return p, s.Change(ctx, by, kind+".create", func(tx store.Tx) (audit.Subject, error) {
		if err := add(ctx, tx, p.Entry); err != nil {
			return audit.Subject{}, err
		}
		return subject(p.Entry), tx.PutProgram(ctx, p.Program)
	})
}

// findProgram takes an id, @author/slug, or the slug of one of the caller's own.
func (s *Service) findProgram(ctx context.Context, r store.Reader, by auth.Caller, kind, ref string, toEdit bool) (p Program, err error) {
	find := s.visible
	if toEdit {
		find = s.editable
	}
	if p.Entry, err = find(ctx, r, by, ref); fault.Is(err, fault.NotFound) {
		p.Entry, err = find(ctx, r, by, cmp.Or(by.Person.Username, store.AdminUsername)+"/"+ref)
	}
	if fault.Is(err, fault.NotFound) || err == nil && p.Entry.Kind != kind {
		return p, fault.New(fault.NotFound, "%s not found", strings.ToUpper(kind[:1])+kind[1:])
	} else if err != nil {
		return p, err
	}
	p.Program, err = r.Program(ctx, p.Entry.ID)
	return p, err
}

// Program returns a function or skill that the caller may see. To anyone but its editors it shows what is live, less the URL.
func (s *Service) Program(ctx context.Context, by auth.Caller, kind, ref string) (Program, error) {
	p, err := s.findProgram(ctx, s.Store.Reader, by, kind, ref, false)
	if !CanEdit(by, p.Entry) {
		p.Live.URL = Origin(p.Entry)
		p.Draft = p.Live
	}
	return p, err
}

// changeProgram stores what change makes of a program. Its links then wait for approval, as a server's would.
func (s *Service) changeProgram(ctx context.Context, by auth.Caller, kind, ref, verb string, change func(*Program) error) (p Program, _ error) {
	err := s.Change(ctx, by, kind+"."+verb, func(tx store.Tx) (_ audit.Subject, err error) {
		if p, err = s.findProgram(ctx, tx.Reader, by, kind, ref, true); err != nil {
			return audit.Subject{}, err
		}
		before := p.Entry.Setup()
		if err := change(&p); err != nil {
			return audit.Subject{}, err
		}
		return subject(p.Entry), cmp.Or(tx.UpdateServer(ctx, p.Entry), tx.PutProgram(ctx, p.Program), tx.CarryApprovals(ctx, by.Person.ID, by.Admin, p.ID, before, p.Entry.Setup()))
	})
	return p, err
}

// UpdateProgram changes a skill, or a function's draft. The name and the visibility change at once.
func (s *Service) UpdateProgram(ctx context.Context, by auth.Caller, kind, ref string, edit ProgramEdit) (Program, error) {
	if err := s.People.MayBuild(ctx, by); err != nil {
		return Program{}, err
	}
	return s.changeProgram(ctx, by, kind, ref, "update", func(p *Program) error {
		return cmp.Or(Edit{Name: edit.Name, Visibility: edit.Visibility}.applyTo(&p.Entry, by, s.Now()), s.edit(ctx, p, by, edit))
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
		p.goLive(s)
		return nil
	})
}

// DeleteProgram removes a function or skill, from every workspace too.
func (s *Service) DeleteProgram(ctx context.Context, by auth.Caller, kind, ref string) error {
	return s.Change(ctx, by, kind+".delete", func(tx store.Tx) (audit.Subject, error) {
		p, err := s.findProgram(ctx, tx.Reader, by, kind, ref, true)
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
	return s.findProgram(ctx, s.Store.Reader, by, store.KindFunction, ref, true)
}

func trialBy(author auth.Caller) hosted.Caller {
	return hosted.Caller{Email: author.Person.Email, Source: hosted.SourceTrial, Accounts: []string{author.Account()}}
}

// Try runs a function's draft for its author, in no workspace and so with no secrets.
func (s *Service) Try(ctx context.Context, by auth.Caller, ref string, arguments wire.Raw) (wire.Object, store.Run, error) {
	p, err := s.draftToRun(ctx, by, ref)
	if err != nil {
		return nil, store.Run{}, err
	}
	call := &hosted.Call{Arguments: arguments}
	result, err := s.Host.Tool(p.spec(p.Draft)).RunCall(hosted.WithCaller(ctx, trialBy(by)), call)
	return result, call.Record, err
}

// Runs lists a function's or skill's latest runs. A log may tell of a workspace's data, so only those who manage that workspace see it, not the author.
func (s *Service) Runs(ctx context.Context, by auth.Caller, kind, ref string, page store.Page) ([]store.Run, error) {
	p, err := s.findProgram(ctx, s.Store.Reader, by, kind, ref, false)
	if err != nil {
		return nil, err
	}
	_ = s.Host.Runs.Save(ctx) // If this fails, what is stored can still be read.
	return s.Store.Runs(ctx, by.Scope(), p.ID, CanEdit(by, p.Entry), page)
}
