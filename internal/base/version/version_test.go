package version

import (
	"runtime/debug"
	"testing"
)

func TestMakefileWinsOverTheToolchainAndNeitherMeansDev(t *testing.T) {
	installed := debug.BuildInfo{
		Main:     debug.Module{Version: "v1.2.0"},
		Settings: []debug.BuildSetting{{Key: "vcs", Value: "git"}, {Key: "vcs.revision", Value: "abc123"}},
	}
	for _, tt := range []struct {
		name                 string
		described, commit    string
		build                debug.BuildInfo
		wantName, wantCommit string
	}{
		{"make", "v1.3.0-2-gdef", "def456", installed, "v1.3.0-2-gdef", "def456"},
		{"go build in a checkout", "", "", installed, "v1.2.0", "abc123"},
		{"go build outside one", "", "", debug.BuildInfo{Main: debug.Module{Version: "(devel)"}}, "dev", ""},
		{"nothing recorded", "", "", debug.BuildInfo{}, "dev", ""},
	} {
		if got := nameOf(tt.described, tt.build); got != tt.wantName {
			t.Errorf("%s: got the name %q, want %q", tt.name, got, tt.wantName)
		}
		if got := commitOf(tt.commit, tt.build); got != tt.wantCommit {
			t.Errorf("%s: got the commit %q, want %q", tt.name, got, tt.wantCommit)
		}
	}
}
