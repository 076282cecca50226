package app

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/gateway"
)

const (
	saveInterval  = time.Second
	sweepInterval = 15 * time.Second
	pruneInterval = time.Hour
	// saveTimeout bounds one write of what was gathered in memory.
	saveTimeout = 10 * time.Second
)

// Serve answers requests until ctx ends. Then it lets running calls finish, saves what is in memory and closes everything.
func (a *App) Serve(ctx context.Context) error {
	server := a.router.NewServer()
	// Revocation and keep-alives must go on while calls drain.
	background, stopBackground := context.WithCancel(context.WithoutCancel(ctx))
	var chores sync.WaitGroup
	chores.Go(func() { a.gate.Auth.CheckIssuer(background) })
	chores.Go(func() { every(background, gateway.TendInterval, a.gateway.Tend) })
	chores.Go(func() { every(background, saveInterval, a.save) })
	chores.Go(func() { every(background, saveInterval, a.SettleRate) })
	if a.peers != nil {
		chores.Go(func() { a.peers.Run(background, a.router, a.gateway.Hear) })
	}
	chores.Go(func() { every(background, sweepInterval, a.Sweep) })
	chores.Go(func() {
		a.Prune(background)
		every(background, pruneInterval, a.Prune)
	})

	firing, stopFiring := context.WithCancel(ctx)
	var scheduler sync.WaitGroup
	if !a.licensesOnly {
		scheduler.Go(func() { every(firing, time.Second, a.FireDue) })
	}

	stopped := make(chan error, 1)
	chores.Go(func() { stopped <- a.listen(server) })
	var err error
	select {
	case err = <-stopped:
	case <-ctx.Done():
	}
	stopFiring()
	scheduler.Wait()
	a.drain(background, server)
	stopBackground()
	chores.Wait()
	a.disconnect()
	a.save(ctx)
	a.tracer.Close()
	return errors.Join(err, a.store.Close())
}

func (a *App) disconnect() {
	a.gateway.Close()
	a.catalogs.Close()
	a.functions.Close()
	a.open.CloseIdleConnections()
	a.guarded.CloseIdleConnections()
}

func (a *App) drain(ctx context.Context, server *http.Server) {
	a.log.Info("stopping; running calls may finish", "timeout", a.Settings.ShutdownTimeout)
	a.router.Stopping()
	backoff.Pause(ctx, a.Settings.ShutdownDelay)
	ctx, cancel := context.WithTimeout(ctx, a.Settings.ShutdownTimeout)
	defer cancel()
	a.gateway.Drain()
	if server.Shutdown(ctx) != nil {
		a.log.Warn("calls were still running after shutdown_timeout, and were cut off", "error", server.Close())
	}
	a.gateway.AwaitHeldCalls(ctx)
	a.triggers.Finish(ctx)
}

// FireDue starts the scheduled runs whose time has come. Serve does so at intervals.
func (a *App) FireDue(ctx context.Context) { a.triggers.FireDue(ctx) }

// SettleRate gives back the shares of the rate limit that were not spent in time. Serve does so at intervals.
func (a *App) SettleRate(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, saveTimeout)
	defer cancel()
	if err := a.rate.Sweep(ctx); err != nil {
		a.log.Debug("unspent shares of the rate limit count as spent", "error", err)
	}
}

func (a *App) save(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), saveTimeout)
	defer cancel()
	if err := errors.Join(a.quota.Save(ctx), a.recorder.Save(ctx), a.gate.Auth.SaveUses(ctx), a.refusals.Save(ctx), a.host.Runs.Save(ctx)); err != nil {
		a.log.Warn("usage is not all saved yet", "error", err)
	}
}

// Prune removes the records that are past their retention. Serve does so at the start, and at intervals.
func (a *App) Prune(ctx context.Context) {
	keep := a.Settings.Retention
	err := errors.Join(a.recorder.Prune(ctx, keep.Calls), a.audit.Prune(ctx, keep.Audit), a.host.Runs.Prune(ctx, keep.Calls), a.triggers.Prune(ctx))
	if a.store.Shared() {
		err = errors.Join(err, a.store.PruneMail(ctx))
	}
	if err != nil && ctx.Err() == nil {
		a.log.Warn("old records are not all pruned yet", "error", err)
	}
}

// Sweep frees what idle callers, sessions and workspaces hold. Serve does so at intervals.
func (a *App) Sweep(context.Context) {
	a.functions.Sweep()
	a.open.Sweep()
	a.guarded.Sweep()
	a.gateway.Sweep()
	a.catalogs.Sweep()
}

func every(ctx context.Context, interval time.Duration, chore func(context.Context)) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			chore(ctx)
		case <-ctx.Done():
			return
		}
	}
}
