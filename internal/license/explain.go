package license

import (
	"cmp"
	"fmt"

	"github.com/tollgate-mcp/tollgate/internal/base/fault"
)

// explanations holds, for each reason, the words that follow the person's email.
var explanations = map[string]string{
	ReasonMissing:      "has no license",
	ReasonExpired:      "has a license that has expired",
	ReasonSuspended:    "has a license that is suspended",
	ReasonNoSeat:       "has no seat in their organization's license",
	ReasonOtherSubject: "has a license that belongs to another sign-in",
	ReasonWorkspace:    "has a license that does not open this workspace",
}

// refusal says who was refused, why, and where to turn.
func (c *Checker) refusal(email, reason string) *fault.Error {
	reason = cmp.Or(reason, ReasonMissing)
	why, known := explanations[reason]
	if !known {
		// A vendor's own license server may give any reason.
		why = fmt.Sprintf("has no active license (%.80q)", reason)
	}
	help := "Ask your administrator"
	if c.settings.HelpURL != "" {
		help += ", or see " + c.settings.HelpURL
	}
	return fault.New(fault.Forbidden, "%s %s. %s", email, why, help).WithReason(reason).About(email)
}
