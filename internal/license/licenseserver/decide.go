package licenseserver

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"strings"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
	"github.com/tollgate-mcp/tollgate/internal/license"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

// ruling is what the licenses say about a request, and what must be written before that holds.
type ruling struct {
	license store.License
	// reason is why the request is refused. It is empty for a pass.
	reason string
	// bind is set when a personal license is used for the first time, and is to be bound to that sign-in.
	bind bool
	// seat is one to store: newly taken, or newly bound to a sign-in.
	seat *store.Seat
	// isNewSeat is set if seat is newly taken.
	isNewSeat bool
	// trial is set for a person who is refused only until their trial is stored.
	trial bool
	// meter names the bought seat that holds, or is empty.
	meter string
}

func (r ruling) needsWrite() bool { return r.bind || r.seat != nil || r.trial }

func (r ruling) answer() license.Answer {
	if r.reason != "" {
		return license.Answer{Reason: r.reason}
	}
	answer := license.Answer{
		Active:       true,
		Plan:         r.license.Plan,
		MonthlyCalls: r.license.MonthlyCalls,
		Workspaces:   r.license.Workspaces,
		SeatMeter:    r.meter,
	}
	if expires := r.license.ExpiresAt; !expires.IsZero() {
		answer.ExpiresAt = new(expires.Unix())
	}
	return answer
}

// decide answers a request. It only reads, except at a person's first request, when it binds their license or gives
// them a seat or a trial. That write waits for its turn for up to patience.
func (s *Server) decide(ctx context.Context, request license.Request, patience time.Duration) (license.Answer, error) {
	ruled, err := s.rule(ctx, s.Store.Reader, request)
	if err != nil {
		return license.Answer{}, err
	}
	if !ruled.needsWrite() {
		return ruled.answer(), nil
	}

	var settled ruling
	err = s.Store.WriteInGroup(ctx, patience, func(ctx context.Context, tx store.Tx) (err error) {
		settled, err = s.settle(ctx, tx, request, ruled)
		return err
	})
	if err != nil {
		return license.Answer{}, err
	}
	return settled.answer(), nil
}

// settle stores the binding or the seat of an earlier ruling. It rules again if need be, since the writers before it
// may have changed the license, or taken its last seat.
func (s *Server) settle(ctx context.Context, tx store.Tx, request license.Request, earlier ruling) (ruling, error) {
	isSignedOut, err := s.isSignedOut(ctx, tx.Reader, request)
	if err != nil || isSignedOut {
		return ruling{reason: license.ReasonMissing}, err
	}
	if earlier.bind {
		bound, err := tx.BindLicense(ctx, earlier.license, request.Subject)
		if err != nil || bound {
			return earlier, err
		}
	}
	ruled, err := s.rule(ctx, tx.Reader, request)
	switch {
	case err != nil:
		return ruling{}, err
	case ruled.bind:
		_, err := tx.BindLicense(ctx, ruled.license, request.Subject)
		return ruled, err
	case ruled.seat != nil:
		return ruled, s.putSeat(ctx, tx, ruled)
	case ruled.trial:
		if err := s.startTrial(ctx, tx, request); err != nil {
			return ruling{}, err
		}
		return s.rule(ctx, tx.Reader, request)
	}
	return ruled, nil
}

func (s *Server) putSeat(ctx context.Context, tx store.Tx, ruled ruling) error {
	if err := tx.PutSeat(ctx, *ruled.seat); err != nil || !ruled.isNewSeat {
		return err
	}
	return s.Outbox.GotSeat(ctx, tx, ruled.seat.Email, ruled.seat.Email, giftOf(ruled.license))
}

// isSignedOut reports whether the sign-in behind a request has ended since the gate checked it. The request would
// otherwise take back a seat that has just been freed, or undo an unbinding or an erasure.
func (s *Server) isSignedOut(ctx context.Context, db store.Reader, request license.Request) (bool, error) {
	isOurs := s.SignInURL != "" && strings.HasPrefix(request.Resource, s.SignInURL+"/")
	if !isOurs || request.Delegated {
		return false, nil
	}
	isSignedIn, err := db.IsSignedIn(ctx, request.Email)
	return !isSignedIn, err
}

// rule tries the person's own license, then their domain's, and then a trial.
func (s *Server) rule(ctx context.Context, db store.Reader, request license.Request) (ruling, error) {
	candidates, err := db.LicensesFor(ctx, request.Email, emailaddr.Domain(request.Email))
	if err != nil {
		return ruling{}, err
	}
	ruled, err := s.ruleAmong(ctx, db, candidates, request)
	if err != nil || ruled.reason == "" || isFinal(ruled.reason) {
		return ruled, err
	}
	ruled.trial, err = s.isOwedTrial(ctx, db, candidates, request)
	return ruled, err
}

func (s *Server) ruleAmong(
	ctx context.Context, db store.Reader, candidates []store.License, request license.Request,
) (ruling, error) {
	firstReason := ""
	for i, stored := range candidates {
		candidate, source, err := s.inForce(ctx, db, stored, workspaceOf(request.Resource))
		if err != nil {
			return ruling{}, err
		}
		reason := s.objection(candidate, request)
		switch {
		case reason == "" && candidate.Domain != "":
			return s.ruleOnSeat(ctx, db, candidate, request)
		case reason == "":
			own := ruling{license: candidate, bind: binds(candidate.Subject, request.Subject), meter: SeatMeter(source)}
			return s.preferLargerSeat(ctx, db, own, candidates[i+1:], request)
		case isFinal(reason):
			return ruling{reason: reason}, nil
		}
		firstReason = cmp.Or(firstReason, reason)
	}
	return ruling{reason: cmp.Or(firstReason, license.ReasonMissing)}, nil
}

// preferLargerSeat lets a domain's license hold where it allows more than the person's own. In an installation that
// sells nothing, a grant holds all the same, since that is how one person of a domain is given less.
func (s *Server) preferLargerSeat(
	ctx context.Context, db store.Reader, own ruling, others []store.License, request license.Request,
) (ruling, error) {
	competes := own.license.Sourced || s.Offer.Sells
	if !competes || len(others) == 0 {
		return own, nil
	}
	shared := others[0]
	plans := s.Offer.Plans()
	if plans.Allowance(shared.Terms()) <= plans.Allowance(own.license.Terms()) || s.objection(shared, request) != "" {
		return own, nil
	}
	seated, err := s.ruleOnSeat(ctx, db, shared, request)
	if seated.reason != "" {
		return own, nil
	}
	return seated, err
}

// isFinal reports whether a refusal shuts the person out, whatever their domain's license says.
// A license that has merely run out, or is for other workspaces, does not.
func isFinal(reason string) bool {
	return reason == license.ReasonSuspended || reason == license.ReasonOtherSubject
}

// objection returns why a license does not let the request in, or "". The final reasons come first.
func (s *Server) objection(candidate store.License, request license.Request) (reason string) {
	status := candidate.Status(s.Now())
	switch {
	case status == store.LicenseSuspended:
		return license.ReasonSuspended
	case isOther(candidate.Subject, request.Subject):
		return license.ReasonOtherSubject
	case status == store.LicenseExpired:
		return license.ReasonExpired
	case !license.Opens(candidate.Workspaces, workspaceOf(request.Resource)):
		return license.ReasonWorkspace
	}
	return ""
}

// ruleOnSeat lets a person in who has a seat in their domain's license, or who can take one.
func (s *Server) ruleOnSeat(
	ctx context.Context, db store.Reader, shared store.License, request license.Request,
) (ruling, error) {
	seat, err := db.Seat(ctx, request.Email)
	switch {
	case errors.Is(err, store.ErrNotFound):
		return s.ruleOnNewSeat(ctx, db, shared, request)
	case err != nil:
		return ruling{}, err
	case isOther(seat.Subject, request.Subject):
		return ruling{reason: license.ReasonOtherSubject}, nil
	case binds(seat.Subject, request.Subject):
		seat.Subject = request.Subject
		return ruling{license: shared, seat: &seat}, nil
	}
	return ruling{license: shared}, nil
}

func (s *Server) ruleOnNewSeat(
	ctx context.Context, db store.Reader, shared store.License, request license.Request,
) (ruling, error) {
	taken, err := db.CountSeats(ctx, shared.ID)
	if err != nil {
		return ruling{}, err
	}
	// Only a sign-in takes a seat. Otherwise the token of someone who has left would take their freed seat back.
	inPerson := !request.Delegated && request.Subject != ""
	if !inPerson || taken >= shared.Seats {
		return ruling{reason: license.ReasonNoSeat}, nil
	}
	seat := &store.Seat{
		ID:        store.NewID(),
		LicenseID: shared.ID,
		Email:     request.Email,
		Subject:   request.Subject,
		CreatedAt: s.Now(),
	}
	return ruling{license: shared, seat: seat, isNewSeat: true}, nil
}

// binds reports whether a request's subject is the first to use a license or seat that is bound to none.
func binds(bound, subject string) bool { return bound == "" && subject != "" }

// isOther reports whether a license or seat is bound to another subject than the request's.
// A request with no subject, from the token of a person who never signed in, is not another's.
func isOther(bound, subject string) bool { return bound != "" && subject != "" && bound != subject }

// workspaceOf returns the slug of the workspace at a resource's URL, or "".
func workspaceOf(resource string) string {
	parsed, err := url.Parse(resource)
	if err != nil {
		return ""
	}
	res, _ := auth.ResourceAt(strings.TrimSuffix(parsed.Path, "/"))
	return res.Workspace
}
