package cli

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/tollgate-mcp/tollgate/internal/license"
)

// remedies are the commands that let someone in, by the reason for which they were refused.
var remedies = map[string]string{
	license.ReasonMissing:      "tollgate license grant EMAIL",
	license.ReasonNoSeat:       "tollgate license grant EMAIL",
	license.ReasonExpired:      "tollgate license renew LICENSE --for 365d",
	license.ReasonSuspended:    "tollgate license reinstate LICENSE",
	license.ReasonOtherSubject: "tollgate license unbind EMAIL",
	license.ReasonWorkspace:    "tollgate license update LICENSE --workspaces SLUGS",
}

// plainWord matches text that a shell takes as one word, and as nothing more.
var plainWord = regexp.MustCompile(`^\w[\w@.+-]*$`)

// pastable returns an email for a command that an administrator will paste into a shell. Whoever signs up chooses
// their email, so one that is not plain is left as EMAIL, to be filled in.
func pastable(email string) string {
	if !plainWord.MatchString(email) {
		return "EMAIL"
	}
	return email
}

// remedy returns the command that answers a refusal, or "". holder is the email or domain of the license that applies
// to the person, if one does.
func remedy(reason, email, holder string) string {
	if pastable(email) != email {
		return remedies[reason]
	}
	return strings.NewReplacer("EMAIL", email, "LICENSE", cmp.Or(holder, email)).Replace(remedies[reason])
}
