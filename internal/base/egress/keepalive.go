package egress

import (
	"net/http"
	"strconv"
	"strings"
	"time"
)

// idleLimit returns how long the connection of a response may stay idle. A server may say, in
// "Keep-Alive: timeout=5", when it will close one. A request sent at that moment would be lost, and could not be sent
// again, so the connection is given up a little sooner.
func idleLimit(header http.Header) time.Duration {
	const margin = time.Second
	for _, value := range header["Keep-Alive"] {
		for parameter := range strings.SplitSeq(value, ",") {
			name, text, _ := strings.Cut(parameter, "=")
			if !strings.EqualFold(strings.TrimSpace(name), "timeout") {
				continue
			}
			seconds, err := strconv.ParseUint(strings.Trim(text, ` "`), 10, 16)
			if err != nil {
				continue
			}
			timeout := time.Duration(seconds) * time.Second
			limit := max(timeout-margin, timeout/2, time.Nanosecond)
			return min(limit, idleTimeout)
		}
	}
	return idleTimeout
}
