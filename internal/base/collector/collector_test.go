package collector

import (
	"runtime/metrics"
	"testing"
)

func gcPercent() uint64 {
	sample := []metrics.Sample{{Name: "/gc/gogc:percent"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

func TestCollectionsAreSpacedOutUnlessTheAdministratorHasTunedThem(t *testing.T) {
	before := gcPercent()
	t.Setenv("GOGC", "")
	t.Setenv("GOMEMLIMIT", "1GiB")
	SpaceOut()
	if got := gcPercent(); got != before {
		t.Errorf("with GOMEMLIMIT, GOGC became %d, want %d still", got, before)
	}

	t.Setenv("GOMEMLIMIT", "")
	SpaceOut()
	if got := gcPercent(); got != 325 {
		t.Errorf("for the smallest heap, GOGC is %d, want 325", got)
	}
}
