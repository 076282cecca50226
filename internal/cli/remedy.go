package cli

import (
	"regexp"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/license"
)

var remedies = map[string]string{
	license.ReasonMissing:      "tollgate license grant EMAIL",
	license.ReasonNoSeat:       "tollgate license grant EMAIL",
	license.ReasonExpired:      "tollgate license renew EMAIL --for 365d",
	license.ReasonSuspended:    "tollgate license reinstate EMAIL",
	license.ReasonOtherSubject: "tollgate license unbind EMAIL",
	license.ReasonWorkspace:    "tollgate license update EMAIL --workspaces=",
}

var plainWord = regexp.MustCompile(`^\w[\w@.+-]*$`)

// remedy returns the command that answers a refusal, or "". Whoever signs up chooses their address, and an admin
// will paste this into a shell, so one that is not plain is left for the admin to fill in.
func remedy(reason, email string) string {
	if !plainWord.MatchString(email) {
		return remedies[reason]
	}
	return strings.Replace(remedies[reason], "EMAIL", email, 1)
}
