package plan

import "testing"

func TestNameWinsOverGlobsAndALongerGlobOverAShorter(t *testing.T) {
	costs := newCosts(map[string]*int64{"*": new(int64(2)), "export_*": new(int64(10)), "export_a": new(int64(0)), "crm__*": new(int64(3))})
	for _, tt := range []struct {
		exposed, own string
		want         int64
	}{
		{"export_all", "export_all", 10},
		{"shop__export_all", "export_all", 10},
		{"export_a", "export_a", 0},
		{"crm__find", "find", 3},
		{"find", "find", 2},
	} {
		if got := costs.Of(tt.exposed, tt.own); got != tt.want {
			t.Errorf("%s: got %d, want %d", tt.exposed, got, tt.want)
		}
	}
}
