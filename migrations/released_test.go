package migrations

import (
	"crypto/sha256"
	"fmt"
	"testing"
)

// released holds the SHA-256 of each file that a release has run on users' databases. A release adds its new files.
var released = map[string]string{
	"0001_gate.sql":     "651cac1f8181fe14370c6abe54a97e31d0a3a95808bdbf74bdd057049e2d6aeb",
	"0002_teams.sql":    "976e2ba9a244032784742a44f65daecd7b4c1ab454c22bf4c405f5988866ef40",
	"0003_usage.sql":    "021b012cf98939047911435c4b47a164cea63f0acde698f036524f0ce33412b4",
	"0004_licenses.sql": "8708cddd250ecb004f33dcd134ab5d4e659b3cb376c93fc8708277e37a7778aa",
	"0005_replicas.sql": "52fb528de63c52ac14186180304720f4d4570fd2afbacd2671dd5f94afe3b735",
	"0006_hosted.sql":   "64f74b6f4ea1f71a71a464ade438aa88c20b7b0cba3c72e139d8c18b903c7bf6",
	"0007_control.sql":  "9d7d26e876dd1af09206425c43a5694496cd83e7894a29fe3f25ae40d34577f7",
}

func TestReleasedMigrationsAreUnchanged(t *testing.T) {
	for name, want := range released {
		text, err := Files.ReadFile(name)
		if got := fmt.Sprintf("%x", sha256.Sum256(text)); err != nil || got != want {
			t.Errorf("%s has the SHA-256 %s (%v), want %s. No existing database runs it again, so restore it and "+
				"put the change in a new file", name, got, err, want)
		}
	}
}
