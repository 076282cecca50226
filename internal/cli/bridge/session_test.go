package bridge

import (
	"net/http"
	"sync/atomic"
	"testing"

	"github.com/tollgate-mcp/tollgate/internal/wire"
)

const initialized = `{"jsonrpc":"2.0","method":"notifications/initialized"}`

func inSession(t *testing.T, v *visit, id string) *visit {
	t.Helper()
	equal(t, v.Header.Get(wire.HeaderSessionID), id)
	return v
}

func (r *rig) shakesHandsAgain() {
	r.t.Helper()
	inSession(r.t, r.arrives(hello), "").setHeader(wire.HeaderSessionID, "second").reply(http.StatusOK, welcome)
	inSession(r.t, r.arrives(initialized), "second").reply(http.StatusAccepted, "")
}

func TestLostSessionIsStartedAgainWithItsSubscriptions(t *testing.T) {
	r := start(t, Fixed("mwt_a"))
	r.shakeHands()
	kept := request(1, wire.MethodSubscribe, `"uri":"a:"`)
	for i, line := range []string{kept, request(2, wire.MethodSubscribe, `"uri":"b:"`), request(3, wire.MethodUnsubscribe, `"uri":"b:"`)} {
		r.send(line).reply(http.StatusOK, success(i+1))
		r.hears(success(i + 1))
	}
	call := inSession(t, r.send(request(4, "tools/call", "")), "first")
	equal(t, call.Header.Get(wire.HeaderVersion), "2025-06-18")
	call.reply(http.StatusNotFound, "")
	r.shakesHandsAgain()
	inSession(t, r.arrives(kept), "second").reply(http.StatusOK, success(1))
	inSession(t, r.arrives(call.body), "second").reply(http.StatusOK, success(4))
	r.hears(success(4))
}

func TestAnswerIsNotCarriedIntoANewSession(t *testing.T) {
	r := start(t, Fixed("mwt_a"))
	r.shakeHands()
	r.send(success(1)).reply(http.StatusNotFound, "")
	inSession(t, r.send(progress), "first").reply(http.StatusAccepted, "")
}

func TestStandingStreamOutlivesACutAndALostSession(t *testing.T) {
	r := start(t, Fixed("mwt_a"))
	r.shakeHands()
	inSession(t, receive(t, r.streams), "first").event(progress).cut()
	r.hears(progress)
	receive(t, r.streams).reply(http.StatusNotFound, "")
	r.shakesHandsAgain()
	inSession(t, receive(t, r.streams), "second").event(progress)
	r.hears(progress)
}

func TestSignalEndsCallsAndTheSessionWithoutASignIn(t *testing.T) {
	var signIns atomic.Int32
	r := start(t, signedOut(func() (string, error) { signIns.Add(1); return "", nil }))
	r.shakeHands()
	call := r.send(request(1, "tools/call", ""))
	r.interrupted()
	receive(t, call.Context().Done())
	goodbye := inSession(t, r.arrives(""), "first")
	equal(t, goodbye.Method, http.MethodDelete)
	goodbye.reply(http.StatusUnauthorized, "")
	r.finish()
	equal(t, signIns.Load(), 0)
}
