package api

// The routes of the built-in issuer.
const (
	ConnectedClientsPath = "/api/connected-clients"
	SignOutPath          = "/api/sign-out"
	RotateSigningKeyPath = "/api/signing-keys/rotate"
)

// ConnectedClient is a client that a person has signed in with, and allowed.
type ConnectedClient struct {
	ID          string `json:"id"`
	Email       string `json:"email"`
	Name        string `json:"name" doc:"Chosen by the client, unless the settings name it"`
	RedirectURI string `json:"redirect_uri"`
	Resource    string `json:"resource" doc:"The path that its tokens open"`
	CreatedAt   int64  `json:"created_at"`
	RenewedAt   int64  `json:"renewed_at" doc:"When it last got tokens"`
}

// ConnectedClientList is a page of the caller's connected clients, or for an administrator of everyone's.
type ConnectedClientList struct {
	Clients    []ConnectedClient `json:"clients"`
	NextOffset *int              `json:"next_offset"`
}

// SignOut says whom to sign out everywhere.
type SignOut struct {
	Email string `json:"email,omitempty" doc:"Another person, for administrators. Empty: you"`
}
