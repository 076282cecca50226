package replica

import (
	"context"
	"encoding/json"
	"net/http"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	postTimeout = 5 * time.Second
	// everyone, as a recipient, is all replicas but the sender.
	everyone = ""
)

// kind says what a letter is for.
type kind string

const (
	// kindRequest is an HTTP request for the recipient to serve.
	kindRequest kind = "request"
	// kindPart is a piece of the response to one.
	kindPart kind = "part"
	// kindHangUp says that the response is no longer wanted.
	kindHangUp kind = "hang-up"
	// kindProbe asks whether a response is still coming. It is answered only if none is.
	kindProbe kind = "probe"
	// kindNote is for all replicas, and has no answer.
	kindNote kind = "note"
)

// letter is one message. During an upgrade replicas of two versions exchange these, so fields are only ever added.
type letter struct {
	Kind kind
	From string
	// Exchange ties a request to the parts of its response. It is empty in a request that wants none.
	Exchange          string
	Method, Host, URI string
	// Part also carries a request's header and body, and a note's body.
	Part
}

// Part is a piece of a response. The first has its status and header.
type Part struct {
	Status int
	Header http.Header
	Body   []byte
	// Last says that the response is whole with this part.
	Last bool
	// Cut says that no more will come, although the response is not whole.
	Cut bool
}

// postOffice carries sealed letters between replicas.
type postOffice interface {
	// Post reports whether any recipient had a mailbox open.
	Post(ctx context.Context, from, to, sealed string) (delivered bool, _ error)
	open(ctx context.Context, replica string) (mailbox, error)
}

// mailbox receives one replica's letters.
type mailbox interface {
	// Collect waits for letters, and takes them out.
	Collect(ctx context.Context) ([]string, error)
	Close()
}

// database is the postOffice of replicas that share a store.
type database struct{ *store.Store }

func (d database) open(ctx context.Context, replica string) (mailbox, error) {
	opened, err := d.OpenMailbox(ctx, replica)
	if err != nil {
		return nil, err
	}
	return opened, nil
}

// post seals a letter and sends it. It does so even if ctx has ended, since that is just when a hang-up must go out.
func (b *Bus) post(ctx context.Context, to string, l letter) (delivered bool, _ error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), postTimeout)
	defer cancel()
	l.From = b.id
	plain, _ := json.Marshal(l) // Every letter encodes.
	return b.office.Post(ctx, b.id, to, b.box.Seal(plain))
}

func (b *Bus) unseal(sealed string) (letter, error) {
	plain, err := b.box.Open(sealed)
	if err != nil {
		return letter{}, err
	}
	var l letter
	err = json.Unmarshal(plain, &l)
	return l, err
}
