package api

// InvitationsPath is where invitations are accepted.
const InvitationsPath = "/api/invitations"

// NewMember invites a person.
type NewMember struct {
	Email string `json:"email"`
	Role  string `json:"role,omitempty" enum:"owner,admin,member" doc:"Absent: member"`
	RulesChange
}

// MemberChange changes a member.
type MemberChange struct {
	Role string `json:"role,omitempty" enum:"owner,admin,member"`
	RulesChange
}

// Member is a person in a workspace.
type Member struct {
	ID        string `json:"id"`
	Email     string `json:"email"`
	Role      string `json:"role" enum:"owner,admin,member"`
	Status    string `json:"status" enum:"active,invited,expired"`
	CreatedAt int64  `json:"created_at"`
	JoinedAt  *int64 `json:"joined_at"`
	Rules
}

// Invitation is the only answer that holds an invitation's code.
type Invitation struct {
	Member
	Code      string `json:"code" doc:"For the invited person. It works once"`
	ExpiresAt int64  `json:"expires_at"`
	SignIn    bool   `json:"sign_in" doc:"Whether there is an issuer. With none, they need an API key to accept"`
}

// MemberList is a workspace's members.
type MemberList struct {
	Members []Member `json:"members"`
}

// Joined is a new member's own token.
type Joined struct {
	IssuedToken
	WorkspaceID string `json:"workspace_id"`
	Slug        string `json:"slug"`
	Role        string `json:"role" enum:"owner,admin,member"`
}
