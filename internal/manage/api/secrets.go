package api

// NewSecret sets a secret.
type NewSecret struct {
	Key      string `json:"key,omitempty" maxLength:"128" doc:"Required. Put in capitals, with _ for each character outside A-Z and 0-9"`
	KeyName  string `json:"key_name,omitempty" maxLength:"128" doc:"Another name for key"`
	Value    string `json:"value" maxLength:"32768"`
	Personal bool   `json:"personal,omitempty" doc:"Your own, which stands in for the workspace's in your calls"`
}

// SavedSecret is the answer to setting a secret.
type SavedSecret struct {
	ID      string `json:"id"`
	Key     string `json:"key"`
	Success bool   `json:"success"`
}

// Secret is a secret, less its value.
type Secret struct {
	ID        string   `json:"id"`
	KeyName   string   `json:"key_name"`
	Key       string   `json:"key"`
	CreatedAt int64    `json:"created_at"`
	UpdatedAt int64    `json:"updated_at"`
	Servers   []string `json:"servers,omitzero" required:"false" doc:"The only servers that a personal secret goes to"`
}

// SecretList is a workspace's secrets.
type SecretList struct {
	Secrets []Secret `json:"secrets"`
}
