package trigger

import "sync"

// places counts the running firings. One workspace may take half, so that its slow runs do not stop the others' triggers.
type places struct {
	most int

	mu          sync.Mutex // Guards the fields below.
	taken       int
	byWorkspace map[string]int
}

func newPlaces(most int) *places { return &places{most: most, byWorkspace: map[string]int{}} }

func (p *places) take(workspaceID string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.taken == p.most || p.byWorkspace[workspaceID] == max(1, p.most/2) {
		return false
	}
	p.taken++
	p.byWorkspace[workspaceID]++
	return true
}

func (p *places) free(workspaceID string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.taken--
	if p.byWorkspace[workspaceID]--; p.byWorkspace[workspaceID] == 0 {
		delete(p.byWorkspace, workspaceID)
	}
}
