package workspace

import (
	"strings"

	"github.com/tollgate-mcp/tollgate/config"
	"github.com/tollgate-mcp/tollgate/internal/base/fault"
)

// RulesEdit is a change to the tool rules of a link, a member or a token.
// Nil fields stay as they are; an empty list clears its field.
type RulesEdit struct {
	Allow, Deny []string
	ReadOnly    *bool
}

func (e RulesEdit) applyTo(rules *config.Rules) error {
	setListIfGiven(&rules.Allow, e.Allow)
	setListIfGiven(&rules.Deny, e.Deny)
	setIfGiven(&rules.ReadOnly, e.ReadOnly)
	if err := rules.Check(); err != nil {
		return fault.New(fault.Invalid, "%s", err.Error())
	}
	return nil
}

// describeRules returns the end of an entry in the audit log, such as ", deny github__*, read only".
func describeRules(rules config.Rules) (text string) {
	if len(rules.Allow) > 0 {
		text += ", allow " + strings.Join(rules.Allow, " ")
	}
	if len(rules.Deny) > 0 {
		text += ", deny " + strings.Join(rules.Deny, " ")
	}
	if rules.ReadOnly {
		text += ", read only"
	}
	return text
}
