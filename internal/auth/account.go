package auth

// Account returns the id of the account whose share of the installation the caller uses up.
// It is empty for an installation admin, and for what the admin key made for nobody: they have no bound of their own.
func (c Caller) Account() string {
	if c.Admin {
		return ""
	}
	return c.Person.ID
}
