package account

import (
	"cmp"
	"context"
	"errors"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
	"github.com/tollgate-mcp/tollgate/internal/store"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
)

// ExportLimit bounds each list of an export.
const ExportLimit = 10_000

// Export is what is stored about a person.
type Export struct {
	Email string
	store.Dossier
	meter.CallPage
	// Slugs names the workspaces of the calls, by id.
	Slugs map[string]string
}

// Export returns what is stored about the caller or, if an administrator gives an email, about that person.
// Its calls are the latest before a time, or for the zero time the latest of all.
func (s *Service) Export(ctx context.Context, by auth.Caller, email string, callsBefore time.Time) (Export, error) {
	other, err := otherPerson(by, email)
	if err != nil {
		return Export{}, err
	}
	export := Export{Email: cmp.Or(other, by.Person.Email)}
	if export.Email == "" {
		return Export{}, fault.New(fault.Invalid, "The admin key stands for no person. Name one with email")
	}
	// What cannot be saved is not stored, and so belongs in no export. The background save reports the failure.
	_ = errors.Join(s.Quota.Save(ctx), s.Auth.SaveUses(ctx), s.Refusals.Save(ctx))
	export.Dossier, err = s.dossier(ctx, export.Email)
	if err != nil {
		return Export{}, err
	}
	hideOthers(&export.Dossier, export.Email)
	if !by.Admin {
		hideNotes(&export.Dossier)
	}
	export.CallPage, err = s.Recorder.CallsOf(ctx, export.Email, callsBefore, ExportLimit)
	if err != nil {
		return Export{}, err
	}
	export.Slugs, err = s.slugsOf(ctx, export.Calls)
	return export, err
}

// dossier refuses an email of which nothing is known, since that is most likely misspelt.
func (s *Service) dossier(ctx context.Context, email string) (found store.Dossier, _ error) {
	err := s.Store.ReadTogether(ctx, func(db store.Reader) (err error) {
		found, err = db.Dossier(ctx, email, ExportLimit)
		return err
	})
	if err == nil && found.IsEmpty() {
		err = errUnknown(email)
	}
	return found, err
}

func errUnknown(email string) error {
	return fault.New(fault.NotFound, "Nothing is stored about %s", email)
}

// hideOthers takes other people out of what the person has not written themselves.
func hideOthers(d *store.Dossier, email string) {
	own := store.NewAddress(email)
	d.License.Note = own.HideOthers(d.License.Note)
	for i := range d.LicenseKeys {
		d.LicenseKeys[i].Note = "" // It is about the whole batch.
	}
	for i := range d.Audit {
		entry := &d.Audit[i]
		if entry.Actor == email {
			continue
		}
		entry.Actor = own.HideOthers(entry.Actor)
		entry.Detail = own.HideOthers(entry.Detail)
		entry.Credential = ""
	}
}

// slugsOf leaves out a workspace that is gone.
func (s *Service) slugsOf(ctx context.Context, calls []store.Call) (map[string]string, error) {
	ids := make([]string, len(calls))
	for i, call := range calls {
		ids[i] = call.WorkspaceID
	}
	return s.Store.WorkspaceSlugs(ctx, ids)
}

// hideNotes takes out what administrators have written for each other, also from the entries that quote it.
func hideNotes(d *store.Dossier) {
	d.License.Note = ""
	for i := range d.Audit {
		before, _, _ := strings.Cut(d.Audit[i].Detail, `note "`)
		d.Audit[i].Detail = strings.TrimRight(before, ", ")
	}
}
