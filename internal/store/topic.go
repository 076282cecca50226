package store

import (
	"context"
	"hash/fnv"
	"sync"
	"sync/atomic"

	"github.com/tollgate-mcp/tollgate/internal/base/emailaddr"
)

// Topic is something that a write touches, and that cached answers rest on. It is a kind, and a hash of a name.
// Replicas of different versions exchange topics, so a topic's number and meaning never change.
type Topic uint64

const (
	kindPerson Topic = iota
	kindDomain
	kindWorkspace
	kindRow
	kindSet
	topicKinds
)

const hashBits = 32

func newTopic(kind Topic, name string) Topic {
	return kind<<hashBits | Topic(hashOf(name))
}

// hashOf is the same in every process and version.
func hashOf(name string) uint32 {
	hash := fnv.New32a()
	_, _ = hash.Write([]byte(name)) // A hash never fails.
	return hash.Sum32()
}

func (t Topic) kind() Topic { return t >> hashBits }

// OfPerson is the account, the consents, the license and the seat of an email.
func OfPerson(email string) Topic { return newTopic(kindPerson, email) }

// OfDomain is a domain's license, and whether that has a free seat.
func OfDomain(domain string) Topic { return newTopic(kindDomain, domain) }

// OfWorkspace is a workspace with its members, secrets, links, pins and connections.
func OfWorkspace(id string) Topic { return newTopic(kindWorkspace, id) }

// OfRow is the token, API key, server or trigger with this id. For an account's id, it is that person's connections.
func OfRow(id string) Topic { return newTopic(kindRow, id) }

// Each of these is touched when its set gains a member.
var (
	NewTokens      = newTopic(kindSet, "tokens")
	NewKeys        = newTopic(kindSet, "keys")
	NewWorkspaces  = newTopic(kindSet, "workspaces")
	NewTriggers    = newTopic(kindSet, "triggers")
	NewSigningKeys = newTopic(kindSet, "signing keys")
)

// Teams is who shares a workspace with whom, which decides who may use a server that is published to its team.
var Teams = newTopic(kindSet, "teams")

// TopicsOfPerson returns all that decides who the person with this email is, and which license they have.
func TopicsOfPerson(email string) []Topic {
	return []Topic{OfPerson(email), OfDomain(emailaddr.Domain(email))}
}

// mostTopics is how many topics one write may name. Past that, it is cheaper to read everything again.
const mostTopics = 1000

// touched is what one or more writes have changed.
type touched struct {
	everything bool
	topics     []Topic
	// named is set once a statement has said what it touches, even if that is nothing.
	named bool
}

func (t *touched) add(topics ...Topic) {
	t.named = true
	t.everything = t.everything || len(t.topics)+len(topics) > mostTopics
	if !t.everything {
		t.topics = append(t.topics, topics...)
	}
}

func (t *touched) isNothing() bool { return !t.everything && len(t.topics) == 0 }

// about returns the transaction for a statement that touches these topics, and nothing else that is cached.
// Any other statement of a Write touches everything.
func (tx Tx) about(topics ...Topic) Tx {
	tx.touched.add(topics...)
	tx.named = true
	return tx
}

// uncached returns the transaction for a statement that no cached answer rests on.
func (tx Tx) uncached() Tx { return tx.about() }

// writing returns the way to the database for a statement that writes. Every such statement passes through here.
func (tx Tx) writing() Reader {
	if !tx.named {
		tx.touched.everything = true
	}
	return tx.Reader
}

// execNaming runs a statement that returns a name from each row that it changes, and touches those names' topics.
func (tx Tx) execNaming(
	ctx context.Context, topicOf func(string) Topic, statement string, args ...any,
) (affected int64, _ error) {
	touch := func(name string) {
		tx.touched.add(topicOf(name))
		affected++
	}
	err := tx.uncached().writing().eachText(ctx, touch, statement, args...)
	return affected, err
}

// execOneNaming is execNaming for a statement that must find its row. It returns ErrNotFound if it does not.
func (tx Tx) execOneNaming(ctx context.Context, topicOf func(string) Topic, statement string, args ...any) error {
	affected, err := tx.execNaming(ctx, topicOf, statement, args...)
	if err == nil && affected == 0 {
		return ErrNotFound
	}
	return err
}

// slotsPerKind bounds what is kept of past writes. Topics that share a slot only cost each other a read. Each kind has
// slots of its own, so that nobody can choose an email that stands for a workspace.
const slotsPerKind = 1 << 14

// history knows the epoch in which each topic was last touched.
type history struct {
	advancing sync.Mutex // Held while an epoch begins.
	current   atomic.Uint64
	// everything is the latest epoch that began with all topics touched.
	everything atomic.Uint64
	slots      [topicKinds][slotsPerKind]atomic.Uint64
}

func (h *history) slot(t Topic) *atomic.Uint64 { return &h.slots[t.kind()][t%slotsPerKind] }

// advance begins a new epoch. Whoever sees that epoch also sees what was touched.
func (h *history) advance(changed touched) {
	h.advancing.Lock()
	defer h.advancing.Unlock()
	next := h.current.Load() + 1
	if changed.everything {
		h.everything.Store(next)
	}
	for _, topic := range changed.topics {
		h.slot(topic).Store(next)
	}
	h.current.Store(next)
}

// Holds reports whether an answer that was read in one epoch, and rests on these topics, is still right in another.
func (s *Store) Holds(read, at Epoch, topics []Topic) bool {
	if read >= at {
		return true
	}
	if Epoch(s.history.everything.Load()) > read {
		return false
	}
	for _, topic := range topics {
		if Epoch(s.history.slot(topic).Load()) > read {
			return false
		}
	}
	return true
}
