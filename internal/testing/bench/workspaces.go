package main

import (
	"context"
	"fmt"
	"time"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/auth"
	"github.com/tollgate-mcp/tollgate/internal/store"
)

const (
	storedWorkspaces   = 1000
	tokensPerWorkspace = 100
)

// fillStore makes workspaces, each with the upstream linked and many tokens, and returns a path and a token of each.
// Through the API this would wait for the disk 100,000 times.
func fillStore(ctx context.Context, dataDir, upstreamURL string) (all []endpoint, _ error) {
	db, err := store.Open(ctx, "", dataDir)
	if err != nil {
		return nil, err
	}
	defer db.Close()

	now := time.Now()
	server := store.Server{
		ID:           store.NewID(),
		Kind:         store.KindProxy,
		Author:       store.AdminUsername,
		Slug:         serverSlug(0),
		URL:          upstreamURL,
		AuthType:     config.AuthNone,
		Published:    true,
		ConfigSchema: "{}",
		CreatedAt:    now,
		UpdatedAt:    now,
	}
	err = db.Write(ctx, func(tx store.Tx) error {
		if err := tx.AddServer(ctx, server); err != nil {
			return err
		}
		for i := range storedWorkspaces {
			to, err := addWorkspace(ctx, tx, fmt.Sprint("w", i), server)
			if err != nil {
				return err
			}
			all = append(all, to)
		}
		return nil
	})
	return all, err
}

// addWorkspace stores a workspace with its link to the server and its tokens, and returns its path and last token.
func addWorkspace(ctx context.Context, tx store.Tx, slug string, server store.Server) (endpoint, error) {
	now := server.CreatedAt
	workspace := store.Workspace{
		ID:        store.NewID(),
		Slug:      slug,
		Access:    string(config.AccessTokens),
		CreatedAt: now,
		UpdatedAt: now,
	}
	if err := tx.AddWorkspace(ctx, workspace); err != nil {
		return endpoint{}, err
	}
	link := store.Link{
		ID:            store.NewID(),
		WorkspaceID:   workspace.ID,
		ServerID:      server.ID,
		Prefix:        server.Slug,
		Enabled:       true,
		ApprovedSetup: server.Setup(),
		CreatedAt:     now,
	}
	if err := tx.AddLink(ctx, link); err != nil {
		return endpoint{}, err
	}

	var secret auth.Secret
	for range tokensPerWorkspace {
		secret = auth.NewSecret(auth.TokenPrefix)
		token := store.Token{
			ID:          store.NewID(),
			WorkspaceID: workspace.ID,
			Hash:        secret.Hash,
			Prefix:      secret.Prefix,
			CreatedAt:   now,
		}
		if err := tx.AddToken(ctx, token); err != nil {
			return endpoint{}, err
		}
	}
	return endpoint{url: "/ws/" + slug, bearer: secret.Text}, nil
}
