//go:build clients

package clients_test

import (
	"flag"
	"fmt"
	"net"
	"os"
	"testing"
)

var tollgatePath = flag.String("tollgate", "", "the built tollgate command, as an absolute path")

func TestMain(m *testing.M) {
	if err := checkIsolation(); err != nil {
		fmt.Fprintf(os.Stderr, "No client was started, because %v. Run: make clients\n", err)
		os.Exit(1)
	}
	m.Run()
}

// checkIsolation fails unless isolate.sh has started this process, or something as strict.
func checkIsolation() error {
	interfaces, err := net.Interfaces()
	if err != nil {
		return fmt.Errorf("the network cannot be examined: %w", err)
	}
	for _, found := range interfaces {
		// Some kernels give each namespace tunnel devices, which are down and lead nowhere.
		if found.Flags&net.FlagUp != 0 && found.Flags&net.FlagLoopback == 0 {
			return fmt.Errorf("this process can reach the network through %s", found.Name)
		}
	}
	// A machine that is merely offline still has its own services on loopback, and its user's logins.
	if home := os.Getenv("HOME"); home != "" {
		return fmt.Errorf("this process has the environment of the user at %s", home)
	}
	return nil
}
