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
		if got := costs.Of(ToolNames{Exposed: tt.exposed, Own: tt.own}); got != tt.want {
			t.Errorf("%s: got %d, want %d", tt.exposed, got, tt.want)
		}
	}
}

func TestFullNameGivesACostButNoFreeCall(t *testing.T) {
	costs := newCosts(map[string]*int64{"shop__*_export": new(int64(40)), "status": new(int64(0))})
	for full, want := range map[string]int64{"shop__a_long_export": 40, "status": 1} {
		if got := costs.Of(ToolNames{Exposed: "shop__a_1a2b", Own: "a_1a2b", Full: []string{full}}); got != want {
			t.Errorf("%s: got %d, want %d", full, got, want)
		}
	}
}
