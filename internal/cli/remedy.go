package cli

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/license"
)

var remedies = map[string]string{
	license.ReasonMissing:      "tollgate license grant EMAIL",
	license.ReasonNoSeat:       "tollgate license grant EMAIL",
	license.ReasonExpired:      "tollgate license renew LICENSE --for 365d",
	license.ReasonSuspended:    "tollgate license reinstate LICENSE",
	license.ReasonOtherSubject: "tollgate license unbind EMAIL",
	license.ReasonWorkspace:    "tollgate license update LICENSE --workspaces SLUGS",
}

var plainWord = regexp.MustCompile(`^\w[\w@.+-]*$`)

// pastable leaves an address that is not plain for the admin to fill in: whoever signs up chooses theirs, and it goes into a shell.
func pastable(email string) string {
	if !plainWord.MatchString(email) {
		return "EMAIL"
	}
	return email
}

// remedy returns the command that answers a refusal, or "". holder is the email or domain of the license that applies to them, if one does.
func remedy(reason, email, holder string) string {
	if pastable(email) != email {
		return remedies[reason]
	}
	return strings.NewReplacer("EMAIL", email, "LICENSE", cmp.Or(holder, email)).Replace(remedies[reason])
}
