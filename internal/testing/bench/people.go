package main

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/store"
)

const grantsPerSecond = 5

func emailOf(person int) string { return fmt.Sprintf("person%d@example.com", person) }

// licensePeople stores a license with an allowance for each of the rig's people. Unless they are newcomers, they have
// signed in before. Through the API this would wait for the disk each time.
func (t *tollgate) licensePeople(ctx context.Context, r rig) error {
	db, err := store.Open(ctx, t.databaseURL(), t.dataDir())
	if err != nil {
		return err
	}
	defer db.Close()
	now := time.Now()
	return db.Write(ctx, func(tx store.Tx) error {
		if err := db.ExpectGrowth(ctx, tx); err != nil {
			return err
		}
		licenses := make([]store.License, r.people)
		for i := range licenses {
			licenses[i] = store.License{
				ID:           store.NewID(),
				Email:        emailOf(i),
				MonthlyCalls: new(int64(1_000_000)),
				CreatedAt:    now,
				UpdatedAt:    now,
			}
			if r.newcomers {
				continue
			}
			licenses[i].Subject = subjectOf(emailOf(i))
			if _, err := tx.ClaimAccount(ctx, emailOf(i), t.issuer.server.URL, licenses[i].Subject, now); err != nil {
				return err
			}
		}
		return tx.PutLicenses(ctx, licenses...)
	})
}

// signInPeople returns an endpoint for each of so many people.
func (t *tollgate) signInPeople(people int) []endpoint {
	url := t.url + "/mcp"
	everyone := make([]endpoint, people)
	for i := range everyone {
		everyone[i] = endpoint{url: url, bearer: t.issuer.signIn(emailOf(i), url)}
	}
	return everyone
}

// keepGranting licenses further people, one at a time, until stop. That returns the first failure.
func (t *tollgate) keepGranting(ctx context.Context) (stop func() error) {
	ticker := time.NewTicker(time.Second / grantsPerSecond)
	stopped := make(chan struct{})
	var granting sync.WaitGroup
	var err error
	granting.Go(func() {
		for err == nil {
			select {
			case <-ticker.C:
				_, err = t.post(ctx, t.adminKey, "/api/licenses", `{"email":"`+store.NewID()+`@example.com"}`)
			case <-stopped:
				return
			}
		}
	})
	return func() error {
		ticker.Stop()
		close(stopped)
		granting.Wait()
		return err
	}
}
