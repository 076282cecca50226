package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const crowdWorkspaces, tokensPerWorkspace = 1000, 100

// fillStore makes workspaces, each with the upstream linked and many tokens, and returns a path and a token of each.
// Through the API this would wait for the disk 100,000 times.
func fillStore(ctx context.Context, dataDir, upstreamURL string) (crowd []endpoint, _ error) {
	db, err := store.Open(ctx, "", dataDir)
	if err != nil {
		return nil, err
	}
	defer db.Close()
	now := time.Now()
	server := store.Server{
		ID: store.NewID(), Kind: store.KindProxy, Author: store.AdminUsername, Slug: serverSlug(0), URL: upstreamURL, AuthType: config.AuthNone, Published: true, ConfigSchema: "{}", CreatedAt: now, UpdatedAt: now,
	}
	err = db.Write(ctx, func(tx store.Tx) error {
		err := tx.AddServer(ctx, server)
		for i := 0; i < crowdWorkspaces && err == nil; i++ {
			w := store.Workspace{ID: store.NewID(), Slug: fmt.Sprint("w", i), Access: string(config.AccessTokens), CreatedAt: now, UpdatedAt: now}
			err = errors.Join(tx.AddWorkspace(ctx, w), tx.AddLink(ctx, store.Link{
				ID: store.NewID(), WorkspaceID: w.ID, ServerID: server.ID, Prefix: server.Slug, Enabled: true, ApprovedSetup: server.Setup(), CreatedAt: now,
			}))
			var secret auth.Secret
			for range tokensPerWorkspace {
				secret = auth.NewSecret(auth.TokenPrefix)
				err = errors.Join(err, tx.AddToken(ctx, store.Token{ID: store.NewID(), WorkspaceID: w.ID, Hash: secret.Hash, Prefix: secret.Prefix, CreatedAt: now}))
			}
			crowd = append(crowd, endpoint{url: "/ws/" + w.Slug, bearer: secret.Text})
		}
		return err
	})
	return crowd, err
}
