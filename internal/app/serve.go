package app

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"time"

	"github.com/tollgate-mcp/tollgate/internal/base/backoff"
	"github.com/tollgate-mcp/tollgate/internal/gateway/visit"
	"github.com/tollgate-mcp/tollgate/internal/tenant/meter"
	"github.com/tollgate-mcp/tollgate/internal/tenant/overview"
)

const (
	saveInterval  = time.Second
	sweepInterval = 15 * time.Second
	pruneInterval = time.Hour
	// saveTimeout bounds one write of what was gathered in memory.
	saveTimeout = 10 * time.Second
)

// Serve answers requests until ctx ends. Then it lets running calls finish, saves what is in memory, and closes
// everything.
func (a *App) Serve(ctx context.Context) error {
	server := a.router.NewServer()
	// Revocation and keep-alives must go on while calls drain.
	background, stopBackground := context.WithCancel(context.WithoutCancel(ctx))
	chores := a.startChores(background)
	firing, stopFiring := context.WithCancel(ctx)
	var scheduler sync.WaitGroup
	if !a.licensesOnly {
		scheduler.Go(func() { every(firing, time.Second, a.FireDue) })
	}
	// An order must not outlast the listener, at which its challenge arrives.
	if a.keeper != nil {
		scheduler.Go(func() { a.keeper.Run(firing) })
	}
	if a.plainListener != nil {
		chores.Go(func() { a.keeper.ServePlain(background, a.plainListener) })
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
	a.leaveRate(ctx)
	a.tracer.Close()
	return errors.Join(err, a.Store.Close())
}

// startChores starts what goes on in the background until ctx ends.
func (a *App) startChores(ctx context.Context) *sync.WaitGroup {
	var chores sync.WaitGroup
	chores.Go(func() { a.Auth.CheckIssuer(ctx) })
	chores.Go(func() { every(ctx, visit.TendInterval, a.Work.Tend) })
	chores.Go(func() { every(ctx, saveInterval, a.save) })
	chores.Go(func() { every(ctx, saveInterval, a.SettleRate) })
	chores.Go(func() { every(ctx, sweepInterval, a.Sweep) })
	chores.Go(func() { every(ctx, meter.SumInterval, a.sumUp) })
	chores.Go(func() {
		a.Prune(ctx)
		every(ctx, pruneInterval, a.Prune)
	})
	chores.Go(func() {
		a.Overview.Refresh(ctx)
		every(ctx, overview.Interval, a.Overview.Refresh)
	})
	a.startSellingChores(ctx, &chores)
	if a.replicas != nil {
		chores.Go(func() { a.replicas.Run(ctx, a.router, a.Gateway.Hear) })
	}
	return &chores
}

// drain refuses new work, and waits for what is running until shutdown_timeout.
func (a *App) drain(ctx context.Context, server *http.Server) {
	a.log.Info("stopping; running calls may finish", "timeout", a.Settings.ShutdownTimeout)
	a.router.Stopping()
	backoff.Pause(ctx, a.Settings.ShutdownDelay)
	ctx, cancel := context.WithTimeout(ctx, a.Settings.ShutdownTimeout)
	defer cancel()
	a.Gateway.Drain()
	if server.Shutdown(ctx) != nil {
		err := server.Close()
		a.log.Warn("calls were still running after shutdown_timeout, and were cut off", "error", err)
	}
	a.Gateway.AwaitHeldCalls(ctx)
	a.Triggers.Finish(ctx)
}

// FireDue starts the scheduled runs whose time has come. Serve does so at intervals.
func (a *App) FireDue(ctx context.Context) { a.Triggers.FireDue(ctx) }

// SettleRate gives back the shares of the rate limit that were not spent in time. Serve does so at intervals.
func (a *App) SettleRate(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, saveTimeout)
	defer cancel()
	if err := a.Rate.Sweep(ctx); err != nil {
		a.log.Debug("unspent shares of the rate limit count as spent", "error", err)
	}
}

// leaveRate lets the other replicas have this one's part of the rate limits at once, and not a minute later.
func (a *App) leaveRate(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	if err := a.Rate.Leave(ctx); err != nil {
		a.log.Debug("this replica's part of the rate limits counts as spent", "error", err)
	}
}

func (a *App) sumUp(ctx context.Context) {
	if err := a.Recorder.SumUp(ctx, ""); err != nil && ctx.Err() == nil {
		a.log.Warn("calls are not all added up yet", "error", err)
	}
}

// save writes what was gathered in memory to the store. It does so even if ctx has ended, as it has at shutdown.
func (a *App) save(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), saveTimeout)
	defer cancel()
	err := errors.Join(
		a.Quota.Save(ctx),
		a.Recorder.Save(ctx),
		a.Auth.SaveUses(ctx),
		a.refusals.Save(ctx),
		a.Host.Runs.Save(ctx),
	)
	if err != nil {
		a.log.Warn("usage is not all saved yet", "error", err)
	}
}

// Prune removes the records that are past their retention. Serve does so at the start, and at intervals.
func (a *App) Prune(ctx context.Context) {
	keep := a.Settings.Retention
	err := errors.Join(
		a.Recorder.Prune(ctx, keep.Calls),
		a.Audit.Prune(ctx, keep.Audit),
		a.Host.Runs.Prune(ctx, keep.Calls),
		a.Triggers.Prune(ctx),
		a.Outbox.Prune(ctx),
	)
	if a.Issuer != nil {
		err = errors.Join(err, a.Issuer.Prune(ctx))
	}
	if a.Store.Shared() {
		err = errors.Join(err, a.Store.PruneMail(ctx))
	}
	if err != nil && ctx.Err() == nil {
		a.log.Warn("old records are not all pruned yet", "error", err)
	}
}

// Sweep frees what idle callers, MCP sessions and workspaces hold. Serve does so at intervals.
func (a *App) Sweep(context.Context) {
	a.functions.Sweep()
	a.network.sweep()
	a.Gateway.Sweep()
	a.Catalogs.Sweep()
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
