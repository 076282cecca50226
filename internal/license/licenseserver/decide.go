package licenseserver

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// ruling is what the licenses say of a request, and what must be written before that holds.
type ruling struct {
	license store.License
	// reason is empty for a pass.
	reason string
	// bind is set on a personal license's first use, and seat when one is taken or bound anew.
	bind bool
	seat *store.Seat
}

// decide reads only, except for a person's first request, which waits so long for the writers' turn.
func (s *Server) decide(ctx context.Context, request license.Request, patience time.Duration) (license.Answer, error) {
	r, err := s.rule(ctx, s.Store.Reader, request)
	if err == nil && (r.bind || r.seat != nil) {
		// A new seat makes the cached refusals of its holder's tokens wrong. A binding makes nothing wrong.
		write := s.Store.WriteQuietly
		if r.seat != nil {
			write = s.Store.Write
		}
		err = store.InTurn(ctx, patience, write, func(ctx context.Context, tx store.Tx) (err error) {
			r, err = s.settle(ctx, tx, request)
			return err
		})
	}
	if err != nil || r.reason != "" {
		return license.Answer{Reason: r.reason}, err
	}
	answer := license.Answer{
		Active:       true,
		Plan:         r.license.Plan,
		MonthlyCalls: r.license.MonthlyCalls,
		Workspaces:   r.license.Workspaces,
	}
	if expires := r.license.ExpiresAt; !expires.IsZero() {
		answer.ExpiresAt = new(expires.Unix())
	}
	return answer, nil
}

// settle judges again, since the writers before it may have changed the license, and stores the binding or the seat.
func (s *Server) settle(ctx context.Context, tx store.Tx, request license.Request) (ruling, error) {
	r, err := s.rule(ctx, tx.Reader, request)
	switch {
	case err != nil:
		return ruling{}, err
	case r.bind:
		r.license.Subject = request.Subject
		return r, tx.PutLicenses(ctx, r.license)
	case r.seat != nil:
		return r, tx.PutSeat(ctx, *r.seat)
	}
	return r, nil
}

// rule tries the person's own license, and then their domain's if the first has merely run out or is for other workspaces.
func (s *Server) rule(ctx context.Context, db store.Reader, request license.Request) (ruling, error) {
	licenses, err := db.LicensesFor(ctx, request.Email, emailaddr.Domain(request.Email))
	if err != nil {
		return ruling{}, err
	}
	firstReason := ""
	for _, l := range licenses {
		r := ruling{license: l, reason: s.objection(l, request)}
		switch {
		case r.reason == "" && l.Domain != "":
			return s.ruleOnSeat(ctx, db, l, request)
		case r.reason == "":
			r.bind = l.Subject == "" && request.Subject != ""
			return r, nil
		case r.reason == license.ReasonSuspended || r.reason == license.ReasonOtherSubject:
			return r, nil
		}
		firstReason = cmp.Or(firstReason, r.reason)
	}
	return ruling{reason: cmp.Or(firstReason, license.ReasonMissing)}, nil
}

func (s *Server) objection(l store.License, request license.Request) (reason string) {
	status := l.Status(s.Now())
	workspace := workspaceOf(request.Resource)
	switch {
	case status == store.LicenseSuspended:
		return license.ReasonSuspended
	case isOther(l.Subject, request.Subject):
		return license.ReasonOtherSubject
	case status == store.LicenseExpired:
		return license.ReasonExpired
	case workspace != "" && l.Workspaces != nil && !slices.Contains(l.Workspaces, workspace):
		return license.ReasonWorkspace
	}
	return ""
}

// isOther is false for an empty sub on either side: that neither binds nor mismatches.
func isOther(bound, subject string) bool { return bound != "" && subject != "" && bound != subject }

func workspaceOf(resource string) string {
	parsed, err := url.Parse(resource)
	if err != nil {
		return ""
	}
	res, _ := auth.ResourceAt(strings.TrimSuffix(parsed.Path, "/"))
	return res.Workspace
}

func (s *Server) ruleOnSeat(
	ctx context.Context, db store.Reader, l store.License, request license.Request,
) (ruling, error) {
	r := ruling{license: l}
	seat, err := db.Seat(ctx, request.Email)
	if errors.Is(err, store.ErrNotFound) {
		taken, err := db.CountSeats(ctx, l.ID)
		// Only the person takes a seat, so that a leaver's bot cannot take a freed one back.
		if request.Delegated || request.Subject == "" || taken >= l.Seats {
			return ruling{reason: license.ReasonNoSeat}, err
		}
		r.seat = &store.Seat{
			ID:        store.NewID(),
			LicenseID: l.ID,
			Email:     request.Email,
			Subject:   request.Subject,
			CreatedAt: s.Now(),
		}
		return r, err
	}
	if isOther(seat.Subject, request.Subject) {
		r.reason = license.ReasonOtherSubject
	} else if seat.Subject == "" && request.Subject != "" {
		seat.Subject = request.Subject
		r.seat = &seat
	}
	return r, err
}
